<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ConcludeRecurrence xmlns="urn:qpass-SubscriptionAndRefundManagementTypes">
      <endUserCredentials>
        <credentialType xmlns="urn:qpass-CommonTypes">mobileIdentifier</credentialType>
        <id xmlns="urn:qpass-CommonTypes">2066913355</id>
      </endUserCredentials>
    </ConcludeRecurrence>
  </soap:Body>
</soap:Envelope>