<?xml version="1.0" encoding="utf-8"?>
<DownloadURLResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <TransactionId>Txhdk3d9fjpqmvgm</TransactionId>
  <OrderReferenceNo>V000000001</OrderReferenceNo>
  <ResponseCode>0</ResponseCode>
  <ResponseMessage>None</ResponseMessage>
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
</DownloadURLResponse>
