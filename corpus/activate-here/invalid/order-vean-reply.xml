<?xml version="1.0" encoding="utf-8"?>
<OrderResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txmcdgz32nz335sj</TransactionId>
  <OrderReferenceNo>V000000002</OrderReferenceNo>
  <CustomerPurchaseOrder>Pogjjshjnkm4ntbb</CustomerPurchaseOrder>
  <ResponseCode>3002</ResponseCode>
  <ResponseMessage>Delivered</ResponseMessage>
  <OrderStatus>Delivered</OrderStatus>
  <DeliveryStatus>PinCodeDelivered</DeliveryStatus>
  <OrderLines>
    <Line ID="1">
      <VoucherEAN>ECXR6FSBPJJQDQC9</VoucherEAN>
      <OrderlineReferenceNo>05617ADF-6A4F-23CE-7D39-D2864CA559BB</OrderlineReferenceNo>
      <EndUserDetail>
        <EmailAddress>wp3tqrhrzrzjq62w@example.com</EmailAddress>
      </EndUserDetail>
      <ProductTypeId>0</ProductTypeId>
      <ProductType>KeyAndURL</ProductType>
      <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
      <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
      <DeliveredQuantity>1</DeliveredQuantity>
      <LineStatus>Delivered</LineStatus>
    </Line>
  </OrderLines>
</OrderResponse>
