<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <Refund xmlns="urn:qpass-SubscriptionAndRefundManagementTypes">
      <endUserCredentials>
        <credentialType xmlns="urn:qpass-CommonTypes">mobileIdentifier</credentialType>
        <id xmlns="urn:qpass-CommonTypes">2066913355</id>
      </endUserCredentials>
      <activityId>Pf61quWX3IixvtG2zb0zqAEAAAAAAAA=</activityId>
      <reasonId>11</reasonId>
      <comments>Wrong tune</comments>
    </Refund>
  </soap:Body>
</soap:Envelope>