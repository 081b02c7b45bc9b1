<?php
// Books a parcel with PHP's SoapClient, and then one that is invalid. The argument is the WSDL's URL.

$client = new SoapClient($argv[1], ['cache_wsdl' => WSDL_CACHE_NONE]);
$recipient = ['name' => 'Zoë <Alder>', 'street' => '1 Example Street', 'country' => 'GB'];
$booked = $client->bookParcel(['recipient' => $recipient, 'speed' => 'EXPRESS', 'grams' => 250]);
if ($client->trackParcel(['parcelId' => $booked->parcelId])->parcelId !== $booked->parcelId) {
    exit(1);
}
echo $booked->recipient->name, "\n";
try {
    $client->bookParcel(['recipient' => ['country' => 'Britain'] + $recipient, 'speed' => 'EXPRESS', 'grams' => 250]);
} catch (SoapFault $fault) {
    echo implode(':', array_slice(explode(':', $fault->getMessage()), 0, 2)), "\n";
}
