<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <ConcludeRecurrenceResponse xmlns="urn:qpass-SubscriptionAndRefundManagementTypes">
      <responseCode>0</responseCode>
    </ConcludeRecurrenceResponse>
  </soap:Body>
</soap:Envelope>
