<?xml version="1.0" encoding="utf-8"?>
<PARTNERRESPONSECONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <RESPONSECONTEXT ID="Wphdk3d9fjpqmvgm">
      <RETURNCODE>1000</RETURNCODE>
      <RETURNDESC>Transaction is successful</RETURNDESC>
      <PRODUCTDOWNLOADURL>https://download.example.com/mobile-security?culture=en-us&amp;token=KQLAR2D8UDZUW8QZLLJZZS26</PRODUCTDOWNLOADURL>
    </RESPONSECONTEXT>
  </DATA>
</PARTNERRESPONSECONTEXT>
