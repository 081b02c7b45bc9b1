<?xml version="1.0" encoding="utf-8"?>
<OrderResponse>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResponseCode>3002</ResponseCode>
  <ResponseMessage>Delivered</ResponseMessage>
  <OrderLines>
    <Line>
      <OrderlineReferenceNo>1</OrderlineReferenceNo>
      <DistributorItemIdentifier>2669471</DistributorItemIdentifier>
      <ManufacturerItemIdentifier>AB-123CD</ManufacturerItemIdentifier>
      <Quantity>1</Quantity>
      <ActivationKeys>
        <ActivationKey>
          <Key>XTH2A-225VF-CFA5D-NTSTX-V257S</Key>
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
          <URL Expires="">https://download.example.com/key_and_url/others</URL>
          <Platforms>
            <Platform Description="windows" Icon="https://download.example.com/windows.png"/>
          </Platforms>
        </URL>
      </URLS>
    </Line>
  </OrderLines>
</OrderResponse>
