<?xml version="1.0" encoding="utf-8"?>
<ViewOrderInfoResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResellerId>123456</ResellerId>
  <ResponseCode>3000</ResponseCode>
  <ResponseMessage>Success</ResponseMessage>
  <Orders>
    <Order>
      <CustomerPurchaseOrder>Pobc5qzqwk9dr6cv</CustomerPurchaseOrder>
      <OrderStatus>Delivered</OrderStatus>
      <OrderInfoURL URL="https://portal.example.com/orders/V000000001"/>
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
          <ActivationKeys>
            <ActivationKey>
              <ReferenceId>1</ReferenceId>
              <Status>AssignedToEndUser</Status>
              <Status>Activated</Status>
              <ViewCount>0</ViewCount>
              <ForwardCount>0</ForwardCount>
            </ActivationKey>
          </ActivationKeys>
          <URLS>
            <URL>
              <Type>Install</Type>
              <Label>Install</Label>
              <Size>0.00 MB</Size>
              <URL Expires="">https://download.example.com/key_and_url/install</URL>
              <Platforms>
                <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
              </Platforms>
            </URL>
            <URL>
              <Type>Instruction</Type>
              <Label>Instruction</Label>
              <Size>0.00 MB</Size>
              <URL Expires="">https://download.example.com/key_and_url/instruction</URL>
              <Platforms>
                <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
              </Platforms>
            </URL>
            <URL>
              <Type>TrainingAndVideo</Type>
              <Label>TrainingAndVideo</Label>
              <Size>0.00 MB</Size>
              <URL Expires="">https://download.example.com/key_and_url/trainingandvideo</URL>
              <Platforms>
                <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
              </Platforms>
            </URL>
            <URL>
              <Type>Support</Type>
              <Label>Support</Label>
              <Size>0.00 MB</Size>
              <URL Expires="">https://download.example.com/key_and_url/support</URL>
              <Platforms>
                <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
              </Platforms>
            </URL>
            <URL>
              <Type>Others</Type>
              <Label>Others</Label>
              <Size>0.00 MB</Size>
              <Platforms>
                <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
              </Platforms>
            </URL>
          </URLS>
        </Line>
      </OrderLines>
      <OrderTransactionLogs>
        <OrderTransactionLog Comment="OrderCreation" FromStatus="Open" ToStatus="Delivered" Created="2030-01-15T12:00:00" CreatedBy="XmlOrderService"/>
      </OrderTransactionLogs>
    </Order>
  </Orders>
</ViewOrderInfoResponse>
