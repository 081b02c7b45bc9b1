<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <m:makePurchase xmlns:m="urn:qpass-PurchaseTypes">
      <userCredentials>
        <credentialType>mobileIdentifier</credentialType>
        <id>2066913355</id>
        <password/>
      </userCredentials>
      <vendorProductId>stickers</vendorProductId>
      <quantity>4</quantity>
      <merchantName>Example Sounds</merchantName>
      <shortCode>4242</shortCode>
      <campaignId>7001</campaignId>
      <instanceId>Inbc5qzqwk9d</instanceId>
      <vendorPurchaseIdentifier>Wphdk3d9fjpqmvgm</vendorPurchaseIdentifier>
    </m:makePurchase>
  </soap:Body>
</soap:Envelope>