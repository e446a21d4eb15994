<?xml version="1.0" encoding="UTF-8"?>
<scenario name="A call that the caller ends">
  <send retrans="500">
    <![CDATA[
      INVITE sip:[service]@[realm] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
      Max-Forwards: 70
      From: <sip:[user]@[realm]>;tag=[pid]-[call_number]
      To: <sip:[service]@[realm]>
      Call-ID: [call_id]
      CSeq: 1 INVITE
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
      User-Agent: SIPp
      Content-Length: 0

    ]]>
  </send>
  <recv response="100" optional="true"/>
  <recv response="180" optional="true"/>
  <recv response="200"/>
  <send>
    <![CDATA[
      ACK sip:[service]@[realm] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
      Max-Forwards: 70
      From: <sip:[user]@[realm]>;tag=[pid]-[call_number]
      To: <sip:[service]@[realm]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 1 ACK
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
      User-Agent: SIPp
      Content-Length: 0

    ]]>
  </send>
  <pause/>
  <send retrans="500">
    <![CDATA[
      BYE sip:[service]@[realm] SIP/2.0
      Via: SIP/2.0/[transport] [local_ip]:[local_port];rport;branch=[branch]
      Max-Forwards: 70
      From: <sip:[user]@[realm]>;tag=[pid]-[call_number]
      To: <sip:[service]@[realm]>[peer_tag_param]
      Call-ID: [call_id]
      CSeq: 2 BYE
      Contact: <sip:[user]@[local_ip]:[local_port];transport=[transport]>
      User-Agent: SIPp
      Content-Length: 0

    ]]>
  </send>
  <recv response="200"/>
</scenario>
