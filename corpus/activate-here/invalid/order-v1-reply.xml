<?xml version="1.0" encoding="utf-8"?>
<OrderResponse>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResponseMessage>Delivered</ResponseMessage>
  <OrderLines>
    <Line>
      <OrderlineReferenceNo>1</OrderlineReferenceNo>
      <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
      <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
      <Quantity>1</Quantity>
    </Line>
  </OrderLines>
</OrderResponse>
