<?xml version="1.0" encoding="utf-8"?>
<soap:Envelope xmlns:soap="http://schemas.xmlsoap.org/soap/envelope/">
  <soap:Body>
    <RefundResponse xmlns="urn:qpass-SubscriptionAndRefundManagementTypes">
      <responseCode>0</responseCode>
      <refundActivityId>sOFvTXbeY8eGRhrzA7tYPQIAAAAAAAA=</refundActivityId>
    </RefundResponse>
  </soap:Body>
</soap:Envelope>
