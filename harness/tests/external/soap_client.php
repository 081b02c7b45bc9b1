<?php
// Buys 60 times with PHP's stock client, every other time by gzip, and prints how often each code came.
// usage: soap_client.php PROTOCOL ORDER_FILE

[, $protocol, $orderFile] = $argv;
$path = $protocol === 'mcafee' ? '/request/postrequest.asmx' : '/purchasewebservice/services/PurchaseWebServicePort';
$codes = [];
for ($n = 0; $n < 60; $n++) {
    $gzip = $n % 2 ? ['compression' => SOAP_COMPRESSION_ACCEPT | SOAP_COMPRESSION_GZIP | 5] : [];
    $client = new SoapClient(getenv('WIREPROOF_URL') . "$path?wsdl", ['cache_wsdl' => WSDL_CACHE_NONE] + $gzip);
    if ($protocol === 'mcafee') {
        $order = preg_replace('/(ID="Wp|>wp|REF="Rf)/', "\${1}{$n}n", file_get_contents($orderFile));
        $reply = $client->ProcessRequestWS(['requestXML' => $order])->ProcessRequestWSResult;
        $codes[] = (string) simplexml_load_string($reply)->xpath('//RETURNCODE')[0];
    } else {
        $codes[] = (string) $client->makePurchase([
            'userCredentials' => ['credentialType' => 'msisdn', 'id' => (string) (2065550100 + $n), 'password' => ''],
            'vendorProductId' => 'ringtone1',
            'quantity' => 1,
            'merchantName' => 'Example Sounds',
            'shortCode' => 4242,
            'campaignId' => 7001,
            'description' => 'Morning Bells',
        ])->responseCode;
    }
}
foreach (array_count_values($codes) as $code => $count) {
    echo "$count times $code\n";
}
