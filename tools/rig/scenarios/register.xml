<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A registration that is challenged once">
  <send retrans="500">
    <![CDATA[
      REGISTER sip:[realm] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
      Max-Forwards: 70
      From: <sip:[user]@[realm]>;tag=[pid]-[call_number]
      To: <sip:[user]@[realm]>
      Call-ID: [call_id]
      CSeq: 1 REGISTER
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
      User-Agent: SIPp
      Expires: 3600
      Content-Length: 0

    ]]>
  </send>
  <recv response="401"/>
  <send retrans="500">
    <![CDATA[
      REGISTER sip:[realm] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
      Max-Forwards: 70
      From: <sip:[user]@[realm]>;tag=[pid]-[call_number]
      To: <sip:[user]@[realm]>
      Call-ID: [call_id]
      CSeq: 2 REGISTER
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
      Authorization: Digest username="[user]", nonce="5f3a", response="9c1e"
      User-Agent: SIPp
      Expires: 3600
      Content-Length: 0

    ]]>
  </send>
  <recv response="200"/>
</scenario>
