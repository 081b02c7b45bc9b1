<!-- What contracts take from well-known namespaces. A definition in a user's own files goes before the one here. -->
<all xmlns="http://www.w3.org/2001/XMLSchema"
     xmlns:enc="http://schemas.xmlsoap.org/soap/encoding/"
     xmlns:mime="http://www.w3.org/2005/05/xmlmime"
     xmlns:wsa="http://www.w3.org/2005/08/addressing">

  <!-- An ASP.NET DataSet starts with its own schema. -->
  <schema targetNamespace="http://www.w3.org/2001/XMLSchema">
    <element name="schema">
      <complexType>
        <sequence><any minOccurs="0" maxOccurs="unbounded" processContents="skip"/></sequence>
        <anyAttribute processContents="skip"/>
      </complexType>
    </element>
  </schema>

  <schema targetNamespace="http://www.w3.org/XML/1998/namespace">
    <attribute name="lang">
      <simpleType>
        <union memberTypes="language"><simpleType><restriction base="string"><length value="0"/></restriction></simpleType></union>
      </simpleType>
    </attribute>
    <attribute name="space">
      <simpleType><restriction base="NCName"><enumeration value="default"/><enumeration value="preserve"/></restriction></simpleType>
    </attribute>
    <attribute name="base" type="anyURI"/>
    <attribute name="id" type="ID"/>
    <attributeGroup name="specialAttrs">
      <attribute ref="xml:lang"/><attribute ref="xml:space"/><attribute ref="xml:base"/><attribute ref="xml:id"/>
    </attributeGroup>
  </schema>

  <schema targetNamespace="http://schemas.xmlsoap.org/soap/envelope/">
    <attribute name="mustUnderstand" type="boolean"/>
    <attribute name="actor" type="anyURI"/>
    <attribute name="encodingStyle" type="string"/>
  </schema>

  <schema targetNamespace="http://www.w3.org/2003/05/soap-envelope">
    <attribute name="mustUnderstand" type="boolean"/>
    <attribute name="relay" type="boolean"/>
    <attribute name="role" type="anyURI"/>
    <attribute name="encodingStyle" type="anyURI"/>
  </schema>

  <schema targetNamespace="http://www.w3.org/2005/05/xmlmime">
    <attribute name="contentType" type="string"/>
    <attribute name="expectedContentTypes" type="string"/>
    <complexType name="base64Binary">
      <simpleContent><extension base="base64Binary"><attribute ref="mime:contentType"/></extension></simpleContent>
    </complexType>
    <complexType name="hexBinary">
      <simpleContent><extension base="hexBinary"><attribute ref="mime:contentType"/></extension></simpleContent>
    </complexType>
  </schema>

  <schema targetNamespace="http://www.w3.org/2004/11/xmlmime">
    <attribute name="contentType" type="string"/>
    <attribute name="expectedContentTypes" type="string"/>
  </schema>

  <schema targetNamespace="http://www.w3.org/2004/08/xop/include">
    <element name="Include">
      <complexType>
        <sequence><any minOccurs="0" maxOccurs="unbounded" processContents="lax"/></sequence>
        <attribute name="href" type="anyURI" use="required"/>
        <anyAttribute namespace="##other" processContents="lax"/>
      </complexType>
    </element>
  </schema>

  <schema targetNamespace="http://ws-i.org/profiles/basic/1.1/xsd">
    <simpleType name="swaRef"><restriction base="anyURI"/></simpleType>
  </schema>

  <!-- What a signature holds is not checked. -->
  <schema targetNamespace="http://www.w3.org/2000/09/xmldsig#" xmlns:ds="http://www.w3.org/2000/09/xmldsig#">
    <element name="Signature" type="ds:SignatureType"/>
    <element name="KeyInfo" type="ds:KeyInfoType"/>
    <complexType name="SignatureType"><complexContent><extension base="anyType"/></complexContent></complexType>
    <complexType name="KeyInfoType"><complexContent><extension base="anyType"/></complexContent></complexType>
  </schema>

  <schema targetNamespace="http://www.w3.org/2005/08/addressing" elementFormDefault="qualified">
    <element name="Action" type="wsa:AttributedURIType"/>
    <element name="To" type="wsa:AttributedURIType"/>
    <element name="MessageID" type="wsa:AttributedURIType"/>
    <element name="RelatesTo">
      <complexType><simpleContent><extension base="anyURI"><anyAttribute processContents="lax"/></extension></simpleContent></complexType>
    </element>
    <element name="EndpointReference" type="wsa:EndpointReferenceType"/>
    <element name="From" type="wsa:EndpointReferenceType"/>
    <element name="ReplyTo" type="wsa:EndpointReferenceType"/>
    <element name="FaultTo" type="wsa:EndpointReferenceType"/>
    <complexType name="AttributedURIType"><simpleContent><extension base="anyURI"><anyAttribute namespace="##other" processContents="lax"/></extension></simpleContent></complexType>
    <complexType name="EndpointReferenceType">
      <sequence>
        <element name="Address" type="wsa:AttributedURIType"/>
        <any minOccurs="0" maxOccurs="unbounded" processContents="lax"/>
      </sequence>
      <anyAttribute namespace="##other" processContents="lax"/>
    </complexType>
  </schema>

  <!-- ASP.NET and WCF name these, and often leave their schemas out. -->
  <schema targetNamespace="http://microsoft.com/wsdl/types/">
    <simpleType name="guid">
      <restriction base="string"><pattern value="[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"/></restriction>
    </simpleType>
    <simpleType name="char"><restriction base="unsignedShort"/></simpleType>
  </schema>

  <schema targetNamespace="http://schemas.microsoft.com/2003/10/Serialization/">
    <simpleType name="guid">
      <restriction base="string"><pattern value="[0-9a-fA-F]{8}(-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}"/></restriction>
    </simpleType>
    <simpleType name="char"><restriction base="int"/></simpleType>
    <simpleType name="duration"><restriction base="duration"/></simpleType>
    <attribute name="FactoryType" type="QName"/>
    <attribute name="Id" type="ID"/>
    <attribute name="Ref" type="IDREF"/>
  </schema>

  <!-- Axis 1 names these, and often leaves them undefined. PHP writes an associative array as a Map. -->
  <schema targetNamespace="http://xml.apache.org/xml-soap" xmlns:apache="http://xml.apache.org/xml-soap">
    <complexType name="Map">
      <sequence><element name="item" type="apache:mapItem" minOccurs="0" maxOccurs="unbounded"/></sequence>
    </complexType>
    <!-- PHP cannot read a nil key, so none is ever sent. -->
    <complexType name="mapItem">
      <all><element name="key" type="anyType"/><element name="value" type="anyType" nillable="true"/></all>
    </complexType>
    <complexType name="Vector">
      <sequence><element name="item" type="anyType" nillable="true" minOccurs="0" maxOccurs="unbounded"/></sequence>
    </complexType>
    <complexType name="Element"><sequence><any processContents="skip"/></sequence></complexType>
    <complexType name="Document"><sequence><any processContents="skip"/></sequence></complexType>

    <!-- Each of these is empty and refers to an attachment, or else holds the content itself. -->
    <attributeGroup name="attachment">
      <attribute name="href" type="anyURI"/>
      <anyAttribute namespace="##other" processContents="skip"/>
    </attributeGroup>
    <complexType name="DataHandler"><simpleContent><extension base="base64Binary"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
    <complexType name="Image"><simpleContent><extension base="base64Binary"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
    <complexType name="Multipart"><simpleContent><extension base="base64Binary"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
    <complexType name="octet-stream"><simpleContent><extension base="base64Binary"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
    <complexType name="PlainText"><simpleContent><extension base="string"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
    <complexType name="Source"><simpleContent><extension base="string"><attributeGroup ref="apache:attachment"/></extension></simpleContent></complexType>
  </schema>

  <!-- Section 5 of SOAP 1.1: arrays, structs, and each simple type with an id or a reference. -->
  <schema targetNamespace="http://schemas.xmlsoap.org/soap/encoding/">
    <attribute name="root" type="boolean"/>
    <attribute name="arrayType" type="string"/>
    <attribute name="offset" type="string"/>
    <attribute name="position" type="string"/>
    <attributeGroup name="commonAttributes">
      <attribute name="id" type="ID"/>
      <attribute name="href" type="anyURI"/>
      <anyAttribute namespace="##other" processContents="lax"/>
    </attributeGroup>
    <attributeGroup name="arrayAttributes"><attribute ref="enc:arrayType"/><attribute ref="enc:offset"/></attributeGroup>
    <group name="Array"><sequence><any minOccurs="0" maxOccurs="unbounded" processContents="lax"/></sequence></group>
    <element name="Array" type="enc:Array"/>
    <complexType name="Array">
      <group ref="enc:Array"/><attributeGroup ref="enc:arrayAttributes"/><attributeGroup ref="enc:commonAttributes"/>
    </complexType>
    <element name="Struct" type="enc:Struct"/>
    <complexType name="Struct"><group ref="enc:Array"/><attributeGroup ref="enc:commonAttributes"/></complexType>
    <simpleType name="base64"><restriction base="base64Binary"/></simpleType>
    <element name="string" type="enc:string"/>
    <complexType name="string"><simpleContent><extension base="string"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="boolean" type="enc:boolean"/>
    <complexType name="boolean"><simpleContent><extension base="boolean"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="decimal" type="enc:decimal"/>
    <complexType name="decimal"><simpleContent><extension base="decimal"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="float" type="enc:float"/>
    <complexType name="float"><simpleContent><extension base="float"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="double" type="enc:double"/>
    <complexType name="double"><simpleContent><extension base="double"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="duration" type="enc:duration"/>
    <complexType name="duration"><simpleContent><extension base="duration"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="dateTime" type="enc:dateTime"/>
    <complexType name="dateTime"><simpleContent><extension base="dateTime"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="time" type="enc:time"/>
    <complexType name="time"><simpleContent><extension base="time"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="date" type="enc:date"/>
    <complexType name="date"><simpleContent><extension base="date"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="gYearMonth" type="enc:gYearMonth"/>
    <complexType name="gYearMonth"><simpleContent><extension base="gYearMonth"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="gYear" type="enc:gYear"/>
    <complexType name="gYear"><simpleContent><extension base="gYear"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="gMonthDay" type="enc:gMonthDay"/>
    <complexType name="gMonthDay"><simpleContent><extension base="gMonthDay"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="gDay" type="enc:gDay"/>
    <complexType name="gDay"><simpleContent><extension base="gDay"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="gMonth" type="enc:gMonth"/>
    <complexType name="gMonth"><simpleContent><extension base="gMonth"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="hexBinary" type="enc:hexBinary"/>
    <complexType name="hexBinary"><simpleContent><extension base="hexBinary"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="base64Binary" type="enc:base64Binary"/>
    <complexType name="base64Binary"><simpleContent><extension base="base64Binary"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="anyURI" type="enc:anyURI"/>
    <complexType name="anyURI"><simpleContent><extension base="anyURI"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="QName" type="enc:QName"/>
    <complexType name="QName"><simpleContent><extension base="QName"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="normalizedString" type="enc:normalizedString"/>
    <complexType name="normalizedString"><simpleContent><extension base="normalizedString"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="token" type="enc:token"/>
    <complexType name="token"><simpleContent><extension base="token"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="language" type="enc:language"/>
    <complexType name="language"><simpleContent><extension base="language"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="Name" type="enc:Name"/>
    <complexType name="Name"><simpleContent><extension base="Name"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="NCName" type="enc:NCName"/>
    <complexType name="NCName"><simpleContent><extension base="NCName"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="NMTOKEN" type="enc:NMTOKEN"/>
    <complexType name="NMTOKEN"><simpleContent><extension base="NMTOKEN"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="NMTOKENS" type="enc:NMTOKENS"/>
    <complexType name="NMTOKENS"><simpleContent><extension base="NMTOKENS"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="ID" type="enc:ID"/>
    <complexType name="ID"><simpleContent><extension base="ID"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="IDREF" type="enc:IDREF"/>
    <complexType name="IDREF"><simpleContent><extension base="IDREF"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="IDREFS" type="enc:IDREFS"/>
    <complexType name="IDREFS"><simpleContent><extension base="IDREFS"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="integer" type="enc:integer"/>
    <complexType name="integer"><simpleContent><extension base="integer"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="nonPositiveInteger" type="enc:nonPositiveInteger"/>
    <complexType name="nonPositiveInteger"><simpleContent><extension base="nonPositiveInteger"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="negativeInteger" type="enc:negativeInteger"/>
    <complexType name="negativeInteger"><simpleContent><extension base="negativeInteger"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="long" type="enc:long"/>
    <complexType name="long"><simpleContent><extension base="long"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="int" type="enc:int"/>
    <complexType name="int"><simpleContent><extension base="int"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="short" type="enc:short"/>
    <complexType name="short"><simpleContent><extension base="short"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="byte" type="enc:byte"/>
    <complexType name="byte"><simpleContent><extension base="byte"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="nonNegativeInteger" type="enc:nonNegativeInteger"/>
    <complexType name="nonNegativeInteger"><simpleContent><extension base="nonNegativeInteger"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="positiveInteger" type="enc:positiveInteger"/>
    <complexType name="positiveInteger"><simpleContent><extension base="positiveInteger"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="unsignedLong" type="enc:unsignedLong"/>
    <complexType name="unsignedLong"><simpleContent><extension base="unsignedLong"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="unsignedInt" type="enc:unsignedInt"/>
    <complexType name="unsignedInt"><simpleContent><extension base="unsignedInt"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="unsignedShort" type="enc:unsignedShort"/>
    <complexType name="unsignedShort"><simpleContent><extension base="unsignedShort"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
    <element name="unsignedByte" type="enc:unsignedByte"/>
    <complexType name="unsignedByte"><simpleContent><extension base="unsignedByte"><attributeGroup ref="enc:commonAttributes"/></extension></simpleContent></complexType>
  </schema>
</all>
