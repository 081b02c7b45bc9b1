<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <m:PurchaseResponse xmlns:m="urn:qpass-PurchaseTypes">
      <responseCode>63490</responseCode>
      <responseMessage>Not Supported</responseMessage>
    </m:PurchaseResponse>
  </soap:Body>
</soap:Envelope>
