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
and keeps the old version if the new one is invalid. *sipsieve status* names
the changed settings that need a restart.

# SETTINGS

Each key is shown with its default, where it has one.

*mode* = "enforce"
	*"enforce"* drops packets. *"observe"* only reports whom it would block.

*limits_dir* = "limits"
	The folder of the limit documents.

*state_dir* = "/var/lib/sipsieve"
	Where blocks, history and tokens are kept.

*control_socket* = "/run/sipsieve/control.sock"
	Where commands reach the daemon. Whoever may write to it is an admin.

*trusted* = []
	Your carriers and your own servers. They are never counted or blocked.
	A host name stands for the addresses of its SRV, A and AAAA records. It
	follows their TTL, and keeps its last addresses while DNS fails.

*trust_local* = true
	Also trust loopback and this host's addresses.

*registration_grace* = "30s"
	How long an endpoint stays verified after its registration runs out.

*call_timeout* = "4h"
	If the end of a call is never seen, the call is forgotten this long after its
	last request.

## [capture]

*interfaces* = ["any"]
	The network interfaces to capture on.

*ports* = [5060]
	The ports for unencrypted SIP over UDP, TCP and WebSocket. Each list of
	ports takes ranges too, such as *"5080-5089"*, up to 4096 ports in all.

*tls_ports* = [5061]
	The ports for SIP over TLS. Without HEP, only connections and TLS records
	are counted there.

*ignored_ports* = []
	SIP ports that are unguarded on purpose, so that *status* does not name them.

*sbc_addresses* = []
	The SBC's addresses. Empty means this host's.
	Set it on a router, mirror port or container host.

*tunnels* = []
	The tunnels to look inside: *"ipip"*, *"gre"*, *"erspan"*, *"vxlan"*, *"gtp"*.

*tunnel_senders* = []
	Look only inside tunnels from these addresses. Empty means from anybody,
	which lets any sender forge an inner address.

*promiscuous* = false
	Also take frames that are meant for other hosts, as on a mirror port.

*buffer_size* = "24 MiB"
	The size of the kernel's buffer for packets that wait to be read.

## [kernel]

*xdp* = []
	Interfaces on which floods are also dropped in XDP, ahead of the capture
	and the network stack. It needs CAP_BPF and Linux 5.18. Where XDP cannot
	attach, the daemon says why and works without it.

## [block]

*durations* = ["10s", "1m", "10m", "1h"]
	How long a block lasts for the first offence, the second, and so on.

*forget_after* = "24h"
	How long an offence is remembered.

*address_after* = 3
	Block a whole address when this many of its unverified endpoints are
	blocked within a minute.

*ipv6_prefix* = 64
	The length of the IPv6 prefix that counts as one address.

## [api]

*listen*
	An address and port for the HTTP API and the status page. Off until set.

*tls_certificate*, *tls_key*
	PEM files. Set both or neither.

*allow_cleartext* = false
	Allow listening beyond loopback without TLS.

*token_costs* = 1
	How many tokens a request takes from its client's bucket: a number, or
	tables of numbers by account, endpoint, method and action. 0 turns the
	buckets off.

*max_connections* = 256
	The most connections that may be open at once.

*max_buckets* = 100000
	The most token buckets that are kept.

*max_body_size* = "1 MiB"
	The largest request body.

*request_timeout* = "10s"
	How long a client may take to send a request.

## [api.token_buckets]

*max_bucket_tokens* = 100
	The size of the bucket of each client address and account.

*tokens_fill_rate* = 10
	How many tokens each refill adds.

*tokens_fill_time* = "second"
	How often to refill: *"second"*, *"minute"*, *"hour"* or *"day"*.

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

	With Redis Sentinel, list the Sentinels and the name of the master, as in
	"redis+sentinel://user:password@host1,host2,host3/name". If the Sentinels want
	a password too, add "?sentinel_password=secret".

*prefix* = "sipsieve:"
	The start of every Redis key, so that clusters can share a server.

*node*
	This node's name, if not the host name.

## [dns]

*servers* = []
	The DNS servers to ask for host names, each an address with or without a
	port. Empty means those of _/etc/resolv.conf_.

## [[webhooks]]

One table for each receiver of events, up to 16.

*url*
	Where to post, by https or http.

*name*
	Its name in status, logs and metrics. The default is the URL's host.

*events*
	The kinds of event to send, such as *"block"*. The default is all.

*holds*
	*false* leaves out the events of holds, which only slow a customer down.
	The default is *true*.

*format*
	*"json"*, or a chat message: *"slack"* or *"discord"*. The default is
	*"json"*, except at the hosts of Slack, Google Chat and Discord.

*secret*, *secret_file*
	A key, or a file that holds it. The header X-Sipsieve-Signature is then
	*sha256=* and the HMAC-SHA256 of the body, in hex.

*ca_file*
	A PEM file of the only certificate authorities to accept for this receiver.

## [lists.NAME]

A named list of addresses, which is replaced as a whole at each refresh. It has
a *file*, a *url* or an *apiban_key_file*. If it cannot be read, it keeps its
last good content, over a restart too.

*file*
	Text, CSV, JSON or the output of *ipset save*, which may be compressed. It
	is read again when it changes.

*url*
	An https or http address that serves such a file. With *apiban_key_file*, it
	replaces APIBAN's own address.

*apiban_key_file*
	A file with a key for APIBAN.

*action* = "block"
	*"block"* spares trusted addresses and verified endpoints. *"trust"* adds
	the list to *trusted*.

*refresh* = "1h"
	How often to fetch it.

*include_private* = false
	Also block private and special ranges.

*column*
	The column or JSON field that has the addresses, if several could.

*ca_file*
	A PEM file of the only certificate authorities to accept for this list.

*timeout* = "1m"
	How long a whole fetch may take.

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
	Calls being followed.

*transactions* = 32768
	Strangers' requests that wait for an answer. Customers have as many again.

*standing* = 1000000
	Known addresses, providers, and the names accepted at each address.

*failing* = 50000
	Addresses whose wrong passwords and probes are remembered.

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
	Each realm, unless its account sets the limit.

*device*
	Each user@realm, unless the device or its account sets the limit.

*source*
	Each sender, whatever names it uses.

*failures*
	Blocks password guessers and scanners. Without the section, they are not
	blocked. An address is blocked when it has *wrong_passwords* (default 5) or
	*probes* (10) in the time *within* ("1h"). A probe is a name or number tried
	in vain. Each count is 1 to 200, or "unlimited". *durations* lists how long
	the first and later blocks last ("10m", "1h", "24h"). A stranger whose
	User-Agent contains one of *user_agents* is blocked at once.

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
	A table for each device, by id. It takes *username* (the id by default),
	*per_second*, *per_minute*, *name*, *tier* and *access_lists*. For a trunk
	that does not register, *addresses* lists its addresses or host names. The
	letter case of a username matters only where two devices differ in nothing
	else.

*access_lists*
	*cidrs* is a list of addresses. With *order* = "allow,deny" only these are
	allowed, and with "deny,allow" all but these. *user_agent* is a pattern
	that the User-Agent must match.

*tenant*
	The limits that a tenant's token has set, here or in a device. They hold
	only where they are lower than yours.

*failures*
	Overrides that section of _system.toml_, key by key.

*name*, *tier*
	A label, and the tier of its verified devices.

## rules/ID.toml

*algorithm*
	"fixed_window" with *count* and *window*; "leaky_bucket" with *rate* and
	*burst*; or "connections", for calls at once, with *conn*, *burst* and *delay*.

*key*, *scope*
	*key* is a template such as "{{ device }}". Requests that give the same text
	are counted together: within each account if *scope* is "account", and
	across all if it is "global".

*when*, *combine_op*
	Conditions, each with *left*, *op* ("==", "!=" or "matches") and *right*,
	joined by "and" or "or".

*error_handling*
	"exit" blocks, and "log" only reports.

*description*
	A label.

## named/ID.toml

*limit*, *period*, *description*
	Allows *limit* requests in each *period*. It drops nothing: a script on the
	SBC asks about it with POST /check.

# EXAMPLE

_limits/accounts/acme.toml_, for a customer with a busy PBX:

```
realms = ["acme.example"]

[account.per_second]
invites = 50

[devices.pbx]
username = "1000"
per_second = { invites = 40 }
per_minute = { invites = 900, total_packets = 9000 }
```

# SEE ALSO

*sipsieve*(8)

The full manual is in _/usr/share/doc/sipsieve/_.
