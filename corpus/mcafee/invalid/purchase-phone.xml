<?xml version="1.0" encoding="utf-8"?>
<PARTNERCONTEXT>
  <HEADER>
    <PARTNER PARTNER_ID="101"/>
  </HEADER>
  <DATA>
    <CUSTOMERCONTEXT ID="Wphdk3d9fjpqmvgm" REQUESTTYPE="NEW">
      <ACCOUNT>
        <EMAILADDRESS>wpbc5qzqwk9dr6cv@example.com</EMAILADDRESS>
        <FIRSTNAME>Alder</FIRSTNAME>
        <LASTNAME>Birch</LASTNAME>
        <PREFERENCES>
          <PREFERENCE TYPE="LANG">en-us</PREFERENCE>
        </PREFERENCES>
      </ACCOUNT>
      <ORDER PARTNERREF="Rfmcdgz32nz335sj" REF="">
        <ITEMS>
          <ITEM SKU="101-50-mws" QTY="1" ACTION="PD">
            <PHONE NUMBER="001691335560274" COUNTRYCODE="US"/>
          </ITEM>
        </ITEMS>
      </ORDER>
    </CUSTOMERCONTEXT>
  </DATA>
</PARTNERCONTEXT>