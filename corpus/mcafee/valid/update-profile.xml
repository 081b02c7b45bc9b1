<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="UPDPROFILE">
      <ACCOUNT>
        <EMAILADDRESS>wpgjjshjnkm4ntbb@example.com</EMAILADDRESS>
        <FIRSTNAME>Cedar</FIRSTNAME>
        <LASTNAME>Dogwood</LASTNAME>
        <PASSWORD>Pw7jnqwkkqsd</PASSWORD>
        <PREFERENCES>
          <PREFERENCE TYPE="LANG">fr</PREFERENCE>
        </PREFERENCES>
      </ACCOUNT>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>