<?xml version="1.0" encoding="UTF-8"?>
<scenario name="An SBC that answers calls, registrations and OPTIONS">
  <recv request="REGISTER" optional="true" next="register">
    <action>
      <ereg regexp="Digest" search_in="hdr" header="Authorization:" assign_to="credentials"/>
    </action>
  </recv>
  <recv request="OPTIONS" optional="true" next="accept"/>
  <recv request="INVITE"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=sbc-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      Contact: <sip:[local_ip]:[local_port];transport=[transport]>
      Content-Length: 0

    ]]>
  </send>
  <recv request="ACK" optional="true"/>
  <recv request="BYE"/>
  <send next="end">
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:]
      [last_Call-ID:]
      [last_CSeq:]
      Content-Length: 0

    ]]>
  </send>

  <label id="register"/>
  <nop test="credentials" next="accept"/>
  <send>
    <![CDATA[
      SIP/2.0 401 Unauthorized
      [last_Via:]
      [last_From:]
      [last_To:];tag=sbc-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      WWW-Authenticate: Digest realm="rig", nonce="5f3a"
      Content-Length: 0

    ]]>
  </send>
  <recv request="REGISTER" timeout="5000" ontimeout="end"/>

  <label id="accept"/>
  <send>
    <![CDATA[
      SIP/2.0 200 OK
      [last_Via:]
      [last_From:]
      [last_To:];tag=sbc-[call_number]
      [last_Call-ID:]
      [last_CSeq:]
      [last_Contact:]
      [last_Expires:]
      Content-Length: 0

    ]]>
  </send>

  <label id="end"/>
  <nop/>
</scenario>
