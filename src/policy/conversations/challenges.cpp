#include "policy/conversations/challenges.hpp"

#include "sipsieve/base/text.hpp"
#include "sipsieve/sip/digest_auth.hpp"

namespace sipsieve::policy {
namespace {

// A real phone was seen to take a challenge up after 33 s.
constexpr Duration kChallengeLife = 64s;
// Kamailio accepts a nonce for 300 s. OpenSIPS, the quickest, refuses one after 30 s.
constexpr Duration kNonceMemory = 10min;
constexpr Duration kNonceSurelyValid = 25s;

// Some phones send user@realm as their username.
bool is_user_of(std::string_view username, const ParsedMessage& request) {
  if (!request.named) return false;
  const sip::Identity& identity = request.identity;
  const std::size_t at = username.rfind('@');
  return equal_ignoring_case(username, identity.user()) ||
         (at != std::string_view::npos &&
          equal_ignoring_case(username.substr(0, at), identity.user()) &&
          equal_ignoring_case(username.substr(at + 1), identity.realm()));
}

// Visits the fields and the nonce's id of each, until `visit` returns false.
void for_each_digest(const ParsedMessage& parsed, const Ids& ids, const auto& visit) {
  if (parsed.nonce_id != 0) {
    visit(parsed.sole_digest, parsed.nonce_id);
    return;
  }
  sip::DigestReader reader{parsed.headers.digests, parsed.message.kind};
  while (const auto fields = reader.next()) {
    if (!visit(*fields, ids.text(fields->nonce, parsed.address_id))) return;
  }
}

}  // namespace

bool is_for_realm(std::uint32_t kind_and_realm, std::string_view realm, const Ids& ids) {
  const std::uint32_t kind = kind_and_realm - static_cast<std::uint32_t>(ids.text(realm));
  return kind == 401 || kind == 407;
}

ChallengeText Challenges::note_nonces(const ParsedMessage& answer, Standing standing, Instant now) {
  constexpr int kMostNonces = 4;  // one for each algorithm
  ChallengeText text{.kind_and_realm = answer.message.status};
  int count = 0;
  for_each_digest(answer, ids_, [&](const sip::DigestFields& fields, std::uint64_t nonce_id) {
    if (count == 0) text.kind_and_realm += static_cast<std::uint32_t>(ids_.text(fields.realm));
    text.stale |= fields.stale;
    if (!fields.nonce.empty()) {
      SentNonce& sent = nonces_.find_or_add(nonce_id, standing, now);
      sent.expires = now + kNonceMemory;
      sent.used = false;
    }
    return ++count < kMostNonces;
  });
  return text;
}

void Challenges::open(const Transaction& request, const ChallengeText& text, Instant now) {
  const bool another = request.repeats == 1 && request.challenge != text.kind_and_realm;
  Challenge& challenge = add(request, request.series_id, now);
  challenge.kind_and_realm = text.kind_and_realm;
  challenge.repeat_is_free &= request.repeats == 0 || another;
  challenge.seen = true;
  challenge.refuses_credentials = request.nonce != NonceUse::no_credentials;
}

bool Challenges::are_only_for(const Credentials& credentials, const Challenge& challenge) const {
  return is_for_realm(challenge.kind_and_realm, credentials.realm, ids_);
}

Challenge& Challenges::add(const Transaction& request, std::uint64_t id, Instant now) {
  Challenge& challenge =
      open_.find_or_add(id, request.stranger ? Standing::stranger : Standing::known, now);
  challenge = {.id = challenge.id,
               .expires = now + kChallengeLife,
               .admission = request.admission,
               .repeats = request.repeats,
               .repeat_is_free = request.admission <= Admission::over_limit};
  return challenge;
}

// Which of several headers a server reads is its own affair, so the strongest nonce counts, and
// several users make a name of their own.
Credentials Challenges::read_credentials(const ParsedMessage& request, Instant now) const {
  if (request.headers.digests.empty()) return {};
  Credentials credentials;
  bool has_response = false;
  bool several = false;
  int sets = 0;
  for_each_digest(request, ids_, [&](const sip::DigestFields& fields, std::uint64_t nonce_id) {
    credentials.realm = ++sets == 1 ? fields.realm : std::string_view{};
    has_response |= fields.has_response;
    if (credentials.user.empty()) credentials.user = fields.username;
    several |= !fields.username.empty() && fields.username != credentials.user;
    if (const NonceUse use = use_of(nonce_id, now); use > credentials.nonce) {
      credentials.nonce = use;
      credentials.nonce_id = nonce_id;
    }
    return true;
  });
  if (!has_response) return {};
  if (several) {
    sip::DigestReader again{request.headers.digests, sip::Kind::request};
    while (const auto fields = again.next()) {
      credentials.mixed = combine(credentials.mixed, digest_of(fields->username, fields->realm));
    }
  } else if (is_user_of(credentials.user, request)) {
    credentials.user = {};
  }
  return credentials;
}

NonceUse Challenges::use_of(std::uint64_t nonce_id, Instant now) const {
  const SentNonce* sent = nonces_.find(nonce_id, now);
  if (sent == nullptr) return NonceUse::unseen;
  if (now - (sent->expires - kNonceMemory) > kNonceSurelyValid) return NonceUse::old;
  return sent->used ? NonceUse::reused : NonceUse::fresh;
}

void Challenges::use_nonce(const Credentials& credentials, Instant now) {
  if (credentials.nonce != NonceUse::fresh) return;
  if (SentNonce* sent = nonces_.find(credentials.nonce_id, now)) sent->used = true;
}

}  // namespace sipsieve::policy
