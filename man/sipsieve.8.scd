sipsieve(8)

# NAME

sipsieve - stop SIP floods in the kernel

# SYNOPSIS

*sipsieve* [*-c* _FILE_] [*--json*] _COMMAND_ [_OPTIONS_]

# DESCRIPTION

sipsieve watches the SIP traffic of a border controller (SBC), counts it
against limits for each device, account and source, and has nftables drop
whoever breaks them. It also blocks password guessers and scanners, by what the
SBC answers them. Packets do not pass through it, so calls go on when it stops.

A stranger that breaks a limit is blocked. A customer, which is a sender that
the SBC has accepted, is only _held_: its excess is dropped until it is back
within the limit.

A _DURATION_ is written like *90*, *90s*, *1h30m* or *7d*. An IPv6 address with
a port is written in brackets.

# OPTIONS

You can put these before or after the command.

*-c*, *--config* _FILE_
	The settings file; see *sipsieve.toml*(5). Commands also read from it which
	socket the daemon listens on.

*--json*
	Print JSON, for scripts. Every command except *run* accepts it.

*-h*, *--help*
	Show a command's options, with examples.

*-V*, *--version*
	Show the version. It takes no command.

# COMMANDS

## run

Run the daemon in the foreground. It needs CAP_NET_RAW and CAP_NET_ADMIN, and
CAP_BPF if *kernel.xdp* is set.
SIGHUP reloads. SIGTERM and SIGINT stop it. Its blocks stay in the kernel until
they time out.

*--observe*
	Decide and report, but drop nothing, whatever *mode* says.

## check

Validate the settings and every limit document, and report all faults with file
and line.

## status

Show the daemon's mode, problems, traffic and tables.

## reload

Have the daemon load its files again. Counters and blocks stay. If a file is not
valid, the old limits stay in force.

## discover

Print this host's SIP ports, and the addresses that may be carriers, as TOML for
the settings. Only a running daemon can find carriers.

## webhooks

Show each webhook's counts and last error.

*--test*
	Send each a test event, and fail unless all take it.

## blocked

List the blocks and holds: who, what is dropped, the time left, the packets dropped and
the limit that was broken. If you give several filters, a block must match all.

*--account* _ID_, *--realm* _REALM_, *--device* _USER@REALM_
	Only blocks that were caused under that name.

*--address* _ADDR_[/_LEN_]
	Only blocks that overlap that address or prefix.

*--cause* _CAUSE_
	Only blocks with this cause: *alone* (the sender broke a limit by itself),
	*crowd* (several senders broke it together), *manual*, *access_list*, *rule*
	or *failures*.

*--search* _TEXT_
	Only blocks that contain the text, for example in a reason or a User-Agent.

*--limit* _N_
	List at most _N_; 0 lists all. The default is 200 for text on a terminal,
	and otherwise all.

## failing

List the names that keep failing at each address, with the SBC's last answer.
Customers' phones come first.

*--customers*
	Only names that worked at their address before, and wrong passwords from
	known addresses. These are your customers' phones.

*--account* _ID_, *--realm* _REALM_, *--device* _USER@REALM_
	Only failures under that name.

*--address* _ADDR_[/_LEN_]
	Only failures from that address or prefix.

*--limit* _N_
	As for *blocked*.

## block ADDR[/LEN]...

Drop everything that these addresses send to the SIP ports. A trusted address is
refused.

*--from-file* _FILE_
	Read the addresses from text, CSV, JSON or the output of *ipset save*, which
	may be compressed; *-* is standard input. An entry is an address, a prefix,
	a netmask or a range. Overlaps are merged. If a line cannot be read, nothing
	is blocked. A trusted entry is skipped with a warning, and the rest are
	blocked. A private range is blocked with a warning.

*--column* _NAME_|_N_
	The column or JSON field that has the addresses, if several could.

*--force*
	Take a /0, or a prefix shorter than /8 with host bits set, such as
	23.0.113.5/2.

*--for* _DURATION_
	How long the block lasts. Without it, the block has no end.

*--reason* _TEXT_
	A note to show beside the block.

## unblock ADDR[/LEN] | ADDR:PORT

Lift all blocks of an address, or those of one endpoint, and forget its
offences. It fails if a manual block of a wider prefix still covers the
address.

## allow [ADDR[/LEN]]

Lift the blocks of an address or prefix, and trust it for a time. This allowance
survives a restart, and applies on every node of a cluster. Without an address,
list the allowances.

*--for* _DURATION_
	For how long. The default is an hour.

*--reason* _TEXT_
	Shown beside the allowance.

*--remove*
	End the allowances inside the address or prefix now.

## lists

Show each named list of addresses: its entries, those skipped, its age, its drops
and its last error. *sipsieve.toml*(5) says how to add one.

## lists refresh [NAME]

Fetch one list now, or all, and wait for the result. The command fails if a list
cannot be fetched or read. That list then keeps its last good content.

## explain ADDR[:PORT] | USER@REALM | REALM | ACCOUNT

Show why somebody cannot call:

- whether it is trusted, verified, known or a stranger;
- whether it is held or blocked, why, until when, and how to lift that;
- the names that it tried, with the SBC's answers;
- each counter against its limit, with the file and line that set the limit;
- its recent blocks, with the message that caused each.

## limits USER@REALM

Show the limits of a device, and the file and line that each comes from. It
needs no daemon.

## top

Show the busiest accounts, devices and sources, each by the counter that is
nearest its limit, and the names that fail most. *q* quits.

*--once*
	Print once and exit, as with *--json* or in a pipe.

*-n*, *--count* _N_
	The number of rows for each scope. The default is 10. The live view shows
	as many as fit the terminal.

*--interval* _DURATION_
	The time between updates, 1s by default.

## events

Print the history of blocks, allowances, floods and reloads, oldest first and
one event a line.

*-f*, *--follow*
	Keep running, and print events as they happen.

*--since* _WHEN_, *--until* _WHEN_
	Only the events from or up to then: a duration before now such as *1h*, or a
	local date and time such as *2026-01-31*, *"2026-01-31 12:00"* or *yesterday*.

*--account* _ID_, *--realm* _REALM_, *--device* _USER@REALM_, *--address* _ADDR_[/_LEN_]
	Only the events of that account, realm, device or address.

*--cause* _CAUSE_,..., *--type* _TYPE_,...
	Only blocks with one of these causes, or only events of these kinds: *block*,
	*unblock*, *report*, *name_under_attack*, *outage_began*, *outage_ended*,
	*flood_started*, *flood_ended*, *allow*, *disallow*, *reload* or *omitted*.

## replay FILE...

Show what would have been blocked in pcap or pcapng files, going by their
timestamps. A file may be packed with gzip, zstd or xz. A folder stands for the
captures in and below it, and *-* is standard input. Files are merged by time,
in whatever order you name them. It needs no privileges and no daemon. If no
settings are installed or named, it uses the shipped limits.

*--sbc* _ADDR_[/_LEN_]
	An address of the SBC. You can repeat it. The default is
	*capture.sbc_addresses*. If that is empty, *replay* works out the SBC from
	the traffic.

*--port* _N_|*any*
	A SIP port or range, in place of *capture.ports*. You can repeat it. *any*
	recognises SIP by its content.

*--tls-port* _N_
	The same for *capture.tls_ports*.

## suggest [FILE...]

Print a _system.toml_ whose limits leave headroom over your peak traffic. It
takes the peaks from the capture files or, with no file, from what the daemon
has seen since it started. It leaves floods out. Comments in the output list
the floods, the likely carriers to trust, and a document for each account. It
refuses a capture whose snap length has cut off the users' names. From less
than an hour of traffic, it only raises limits.

*--sbc*, *--port*, *--tls-port*
	As for *replay*.

*--headroom* _FACTOR_
	Multiply the peaks by this, from 1 to 100. The default is 2.

*-o*, *--output* _DIR_
	Write the documents into this folder. No file is replaced.

## token create NAME

Make a token for the HTTP API and print it. Only its hash is kept. The token
commands work with or without a daemon.

*--role* *admin*|*tenant*|*reader*
	Required. A tenant needs *--account*. It can tighten that account's limits,
	but not exceed those that the operator set. A reader cannot change anything.

*--account* _ID_
	Confine the token to one account.

## token list

List the tokens' names, roles and accounts.

## token revoke NAME

Withdraw a token. The daemon refuses it from its next request on.

## import kazoo FILE...

Print Kazoo's JSON account, device and rate_limits documents as limit documents,
and warn where the meaning differs.

*--account* _ID_
	The account to use for documents that do not name one.

*-o*, *--output* _DIR_
	Write the documents into this folder. No file is replaced.

## import apicast FILE

Print an APIcast rate-limit policy as rules.

*-o*, *--output* _DIR_
	As for *import kazoo*.

## teardown

Remove the table *inet sipsieve* from the kernel, which lets everybody in. Stop
the daemon first. The saved blocks return when it starts again.

# EXIT STATUS

0 on success, 1 on failure, and 2 for wrong usage or an invalid configuration.

# ENVIRONMENT

*NO_COLOR*
	Turns colour off. There is colour only on a terminal.

# FILES

_/etc/sipsieve/sipsieve.toml_
	The default settings.

_/etc/sipsieve/limits/_
	The limit documents.

_/var/lib/sipsieve/_
	Blocks, history and tokens.

_/run/sipsieve/control.sock_
	The socket on which commands reach the daemon.

# EXAMPLES

Find out why a customer cannot call:

	sipsieve explain 1001@acme.example

Try the limits on ten minutes of traffic:

	timeout 600 tcpdump -i any -w sip.pcap port 5060++
sipsieve replay sip.pcap

# SEE ALSO

*sipsieve.toml*(5), *nft*(8), *tcpdump*(8)

The full manual is in _/usr/share/doc/sipsieve/_.
