<?xml version="1.0" encoding="utf-8"?>
<PARTNERRESPONSECONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <RESPONSECONTEXT ID="Wphdk3d9fjpqmvgm">
      <RETURNCODE>1000</RETURNCODE>
      <RETURNDESC>Transaction is successful</RETURNDESC>
      <ORDER REF="NCS1000002">
        <ITEMS>
          <ITEM SKU="101-544-vso" EXPDT="2030-02-15">
            <PRODUCTKEY>XTH2A225VFCFA5DNTSTXV257SPCECXR6</PRODUCTKEY>
          </ITEM>
        </ITEMS>
      </ORDER>
      <ACCOUNT>
        <EMAILADDRESS>wpbc5qzqwk9dr6cv@example.com</EMAILADDRESS>
        <PASSWORD>Pw73tqrhrzrz</PASSWORD>
      </ACCOUNT>
    </RESPONSECONTEXT>
  </DATA>
</PARTNERRESPONSECONTEXT>
