<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <RestoreRecurrenceResponse xmlns="urn:qpass-SubscriptionAndRefundManagementTypes">
      <responseCode>0</responseCode>
      <responseMessage>Success</responseMessage>
    </RestoreRecurrenceResponse>
  </soap:Body>
</soap:Envelope>
