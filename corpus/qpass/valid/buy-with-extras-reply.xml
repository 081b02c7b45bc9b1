<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <m:PurchaseResponse xmlns:m="urn:qpass-PurchaseTypes">
      <responseCode>0</responseCode>
      <responseMessage>Success</responseMessage>
      <vendorProductId>ringtone1</vendorProductId>
      <quantity>1</quantity>
      <description>Morning Bells</description>
      <vendorPurchaseIdentifier>Wphdk3d9fjpqmvgm</vendorPurchaseIdentifier>
      <price>1.99</price>
      <purchaseIdentifier>Pf61quWX3IixvtG2zb0zqAEAAAAAAAA=</purchaseIdentifier>
      <merchantName>Example Sounds</merchantName>
      <shortCode>4242</shortCode>
      <campaignID>7001</campaignID>
    </m:PurchaseResponse>
  </soap:Body>
</soap:Envelope>
