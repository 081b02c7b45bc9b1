<?xml version="1.0" encoding="utf-8"?>
<PARTNERRESPONSECONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <RESPONSECONTEXT ID="Wphdk3d9fjpqmvgm">
      <RETURNCODE>1000</RETURNCODE>
      <ACCOUNT>
        <EMAILADDRESS>wpgjjshjnkm4ntbb@example.com</EMAILADDRESS>
        <PASSWORD>Pw7jnqwkkqsd</PASSWORD>
      </ACCOUNT>
    </RESPONSECONTEXT>
  </DATA>
</PARTNERRESPONSECONTEXT>
