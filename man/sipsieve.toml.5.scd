sipsieve.toml(5)

# NAME

sipsieve.toml - settings and limit documents of sipsieve

# DESCRIPTION

The settings are in _/etc/sipsieve/sipsieve.toml_, and the limits in documents
under *limits_dir*. All are TOML. Every setting is optional, and an unknown key
is an error. Relative paths start at the settings file's folder.

Durations are written like *90*, *"90s"*, *"1h30m"* or *"10 min"*, and sizes like
*"32 MiB"*. Wherever a list takes addresses, it takes prefixes too.

*sipsieve check* validates all files. The daemon applies a file when it is saved,
and keeps the old one if the new is not valid. *sipsieve status* names the changed
settings that need a restart.

# SETTINGS

Each key is shown with its default, where it has one.

*mode* = "enforce"
	*"observe"* decides and reports, and drops nothing.

*limits_dir* = "limits"
	The folder of the limit documents.

*state_dir* = "/var/lib/sipsieve"
	Where blocks, history and tokens are kept.

*control_socket* = "/run/sipsieve/control.sock"
	Where commands reach the daemon. Whoever may write to it is an admin.

*trusted* = []
	Carriers and your own servers: never counted, never blocked.

*trust_local* = true
	The same for loopback and this host's addresses.

*registration_grace* = "30s"
	How long an endpoint stays verified after its registration runs out.

*call_timeout* = "4h"
	When a call whose end was never seen stops counting for a rule.

## [capture]

*interfaces* = ["any"]
	Where to watch.

*ports* = [5060]
	SIP in clear, over UDP, TCP and WebSocket.

*tls_ports* = [5061]
	SIP over TLS, of which only connections and records can be counted.

*sbc_addresses* = []
	Empty means this host's. Set it on a router, mirror port or container host.

*tunnels* = []
	Those to open: *"ipip"*, *"gre"*, *"erspan"*, *"vxlan"*, *"gtp"*.

*tunnel_senders* = []
	Whose tunnels to open. Empty means anybody's, and a sender can forge an inner
	address.

*promiscuous* = false
	Also take frames that are meant for other hosts, as on a mirror port.

*buffer_size* = "24 MiB"
	The kernel's room for packets that wait to be read.

## [block]

*durations* = ["10s", "1m", "10m", "1h"]
	The length of a block, a step further for each offence.

*forget_after* = "24h"
	How long an offence counts.

*address_after* = 3
	How many of its unverified endpoints, blocked within a minute, block a whole
	address.

*ipv6_prefix* = 64
	The length of the IPv6 prefix that counts as one address.

## [api]

*listen*
	An address and port for the HTTP API and the status page. Off until set.

*tls_certificate*, *tls_key*
	PEM files; both or neither.

*allow_cleartext* = false
	Allow listening beyond loopback without TLS.

*token_costs* = 1
	What a request takes from its client's bucket: a number, or tables of numbers
	by account, endpoint, method and action. 0 turns the buckets off.

*max_connections* = 256
	Connections at once.

*max_buckets* = 100000
	Token buckets kept.

*max_body_size* = "1 MiB"
	The largest request body.

*request_timeout* = "10s"
	How long a client may take over a request.

## [api.token_buckets]

*max_bucket_tokens* = 100
	The size of the bucket of each client address and account.

*tokens_fill_rate* = 10
	The tokens added each time.

*tokens_fill_time* = "second"
	How often: *"second"*, *"minute"*, *"hour"* or *"day"*.

## [hep]

*listen*
	An address and port, on UDP and TCP, to which the SBC mirrors its decrypted
	messages as HEP version 3. Off until set.

*senders* = ["127.0.0.0/8", "::1"]
	Who may send HEP. They can get any address blocked.

*key*
	If set, the key that each HEP message must carry.

## [cluster]

*redis_url*
	Such as "redis://127.0.0.1:6379" or "unix:///run/redis/redis.sock". Nodes that
	share a Redis share counters and blocks. Off until set.

*prefix* = "sipsieve:"
	Starts every Redis key, so that clusters can share a server.

*node*
	This node's name, if not the host name.

## [caps]

The most that each table and queue holds.

*senders* = 200000
	Pairs of endpoint and name that are being counted.

*verified* = 500000
	Registrations.

*blocks* = 100000
	Automatic blocks.

*offenders* = 100000
	Senders whose offences are remembered.

*rule_keys* = 200000
	Counters of rules and tiers.

*calls* = 100000
	Calls and other requests that rules follow.

*manual_blocks* = 250000
	Blocks by hand.

*events* = 100000
	Events of history on disk.

*fragments* = 4096
	Datagrams in reassembly.

*streams* = 100000
	TCP connections followed.

*reassembly_size* = "32 MiB"
	The bytes that fragments and streams hold together.

*queue* = 65536
	Entries that wait between two threads.

# LIMIT DOCUMENTS

A section has the windows *per_second* and *per_minute*, each with the counters
*registrations*, *invites* and *total_packets*. 0 allows none; -1 or
*"unlimited"* lifts a limit. Each key is looked up in the device, then its
account, then _system.toml_. A key that is set nowhere has no limit.

## system.toml

*system*
	Everything together.

*account*
	Each realm, where its account says nothing.

*device*
	Each user@realm, where neither it nor its account says anything.

*source*
	Each sender, whatever names it uses.

*tiers*
	Hourly budgets for each SIP method: *default_capacities*, a list by tier, and
	*by_action*, a list of tables with *tier*, *limit_per_hour* and *actions*.
	Tier 0 is an unverified address, and tier 1 a verified device.

## accounts/ID.toml

*realms*
	The realms that share this account's counters.

*account*, *device*
	Sections for the account as a whole, and for each of its devices.

*devices*
	A table for each device, by id: *username* (the id by default), *addresses*
	(those of a trunk that does not register), *per_second*, *per_minute*, and
	its own *name*, *tier* and *access_lists*.

*access_lists*
	*cidrs*, which *order* = "allow,deny" makes an allow list and "deny,allow" a
	deny list, and *user_agent*, a pattern that must match.

*name*, *tier*
	A label, and the tier of its verified devices.

## rules/ID.toml

*algorithm*
	"fixed_window" with *count* and *window*; "leaky_bucket" with *rate* and
	*burst*; or "connections", for calls at once, with *conn*, *burst* and *delay*.

*key*, *scope*
	A template such as "{{ device }}" that says what is counted together, within
	each "account" or "global".

*when*, *combine_op*
	Conditions, each with *left*, *op* ("==", "!=" or "matches") and *right*,
	joined by "and" or "or".

*error_handling*
	"exit" blocks, and "log" only reports.

*description*
	A label.

## named/ID.toml

*limit*, *period*, *description*
	So many in a period, for an SBC's script to ask about with POST /check.

# EXAMPLE

_limits/accounts/acme.toml_, for a customer with a busy PBX:

```
realms = ["acme.example"]

[account.per_second]
invites = 50

[devices.pbx]
username = "1000"
per_second = { invites = 30, total_packets = 120 }
per_minute = { invites = 900, total_packets = 3600 }
```

# SEE ALSO

*sipsieve*(8)
