<?xml version="1.0" encoding="utf-8"?>
<OrderResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <CustomerPurchaseOrder>Pobc5qzqwk9dr6cv</CustomerPurchaseOrder>
  <ResponseCode>3002</ResponseCode>
  <ResponseMessage>Delivered</ResponseMessage>
  <OrderStatus>Delivered</OrderStatus>
  <DeliveryStatus>PinCodeDelivered</DeliveryStatus>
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
      <PTR>
        <Content ContentCode="ProductName" ContentName="ProductName" IsMandatory="true" SortOrder="0">Example KeyAndURL</Content>
        <Content ContentCode="ActivationSteps" ContentName="ActivationSteps" IsMandatory="true" SortOrder="1">Enter the code at https://activate.example.com/.</Content>
        <Content ContentCode="ReturnPolicy" ContentName="ReturnPolicy" IsMandatory="true" SortOrder="2">A key that has been shown cannot be returned.</Content>
        <Content ContentCode="AdvisoryEmail" ContentName="AdvisoryEmail" IsMandatory="false" SortOrder="3">help@example.com</Content>
        <Content ContentCode="ReceiptNotReplaceable" ContentName="ReceiptNotReplaceable" IsMandatory="false" SortOrder="4">Keep this receipt.</Content>
        <Content ContentCode="ExtraTextField" ContentName="ExtraTextField" IsMandatory="false" SortOrder="5">Thank you.</Content>
        <Content ContentCode="BrandLogo" ContentName="BrandLogo" IsMandatory="false" SortOrder="6">https://download.example.com/logo.png</Content>
      </PTR>
      <Quantity>1</Quantity>
      <DeliveredQuantity>1</DeliveredQuantity>
      <LineStatus>Delivered</LineStatus>
      <Vouchers>
        <Voucher>
          <VoucherEAN>ECXR6FSBPJJQDQC9</VoucherEAN>
          <PinCode>DDCQ-XNEM-2BUV-FKQL</PinCode>
        </Voucher>
      </Vouchers>
    </Line>
  </OrderLines>
</OrderResponse>
