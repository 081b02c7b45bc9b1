<?xml version="1.0" encoding="utf-8"?>
<OrderValidationResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <ResponseCode>3000</ResponseCode>
  <ResponseMessage>Success</ResponseMessage>
  <OrderLines>
    <Line>
      <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
      <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
    </Line>
  </OrderLines>
</OrderValidationResponse>
