<?xml version="1.0" encoding="utf-8"?>
<ProductPTRResponse MessageVersion="2.0">
  <AcknowledgeId>1</AcknowledgeId>
  <Acknowledge>Success</Acknowledge>
  <ResponseCode>0</ResponseCode>
  <ResponseMessage>None</ResponseMessage>
  <ProductContents>
    <ProductContent ManufacturerItemIdentifier="AB-123CD">
      <Content ContentCode="ProductName" ContentName="ProductName" IsMandatory="true" SortOrder="0">Example KeyAndURL</Content>
      <Content ContentCode="ActivationSteps" ContentName="ActivationSteps" IsMandatory="true" SortOrder="1">Enter the code at https://activate.example.com/.</Content>
      <Content ContentCode="ReturnPolicy" ContentName="ReturnPolicy" IsMandatory="true" SortOrder="2">A key that has been shown cannot be returned.</Content>
      <Content ContentCode="AdvisoryEmail" ContentName="AdvisoryEmail" IsMandatory="false" SortOrder="3">help@example.com</Content>
      <Content ContentCode="ReceiptNotReplaceable" ContentName="ReceiptNotReplaceable" IsMandatory="false" SortOrder="4">Keep this receipt.</Content>
      <Content ContentCode="ExtraTextField" ContentName="ExtraTextField" IsMandatory="false" SortOrder="5">Thank you.</Content>
      <Content ContentCode="BrandLogo" ContentName="BrandLogo" IsMandatory="false" SortOrder="6">https://download.example.com/logo.png</Content>
    </ProductContent>
  </ProductContents>
</ProductPTRResponse>
