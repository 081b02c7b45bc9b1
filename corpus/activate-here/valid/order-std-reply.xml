<?xml version="1.0" encoding="utf-8"?>
<OrderResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <CustomerPurchaseOrder>Pobc5qzqwk9dr6cv</CustomerPurchaseOrder>
  <ResponseCode>3001</ResponseCode>
  <ResponseMessage>Accepted</ResponseMessage>
  <OrderStatus>AcceptedInProcess</OrderStatus>
  <DeliveryStatus>EmailSent</DeliveryStatus>
  <OrderLines>
    <Line ID="1">
      <OrderlineReferenceNo>A833BDCD-B6D1-BEB1-88DC-97E5AAB5FE3D</OrderlineReferenceNo>
      <EndUserDetail>
        <EmailAddress>wp3tqrhrzrzjq62w@example.com</EmailAddress>
      </EndUserDetail>
      <ProductTypeId>0</ProductTypeId>
      <ProductType>KeyAndURL</ProductType>
      <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
      <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
      <Quantity>1</Quantity>
      <DeliveredQuantity>1</DeliveredQuantity>
      <LineStatus>Delivered</LineStatus>
    </Line>
  </OrderLines>
</OrderResponse>
