<?xml version="1.0" encoding="utf-8"?>
<PARTNERRESPONSECONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <RESPONSECONTEXT ID="Wphdk3d9fjpqmvgm">
      <RETURNCODE>1000</RETURNCODE>
      <RETURNDESC>Transaction is successful</RETURNDESC>
      <ORDER PARTNERREF="Rfgjjshjnkm4ntbb" REF="NCS1000003">
        <ITEMS>
          <ITEM SKU="101-50676-3dmma" EXPDT="2030-02-15">
            <PRODUCTKEY>FSBPJJQDQC9DDCQXNEM2BUVFKQLAR2D8</PRODUCTKEY>
          </ITEM>
        </ITEMS>
      </ORDER>
      <ACCOUNT>
        <EMAILADDRESS>wpbc5qzqwk9dr6cv@example.com</EMAILADDRESS>
        <PASSWORD>Pw73tqrhrzrz</PASSWORD>
      </ACCOUNT>
      <PRODUCTDOWNLOADURL>https://download.example.com/all-devices?culture=en-us&amp;token=UDZUW8QZLLJZZS26WQNWSXPK</PRODUCTDOWNLOADURL>
    </RESPONSECONTEXT>
  </DATA>
</PARTNERRESPONSECONTEXT>
