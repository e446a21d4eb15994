#include "scene.hpp"

#include <fmt/core.h>

#include <fstream>
#include <sstream>
#include <stdexcept>

#include "sipsieve/config/read/load.hpp"

namespace sipsieve::policy::test {
namespace {

config::SnapshotPtr snapshot_of(const std::string& system, Documents documents,
                                const std::string& settings) {
  documents["system.toml"] = system;
  auto loaded = config::load_texts(settings, documents);
  if (!loaded) throw std::invalid_argument(to_string(loaded.error().front()));
  return *loaded;
}

}  // namespace

std::string Phone::header_text(const Request& request) const {
  const std::string& from = request.from.empty() ? device_ : request.from;
  return fmt::format(
      "Via: SIP/2.0/UDP {0};branch=z9hG4bK-{1}-{2}\r\nFrom: <sip:{3}>;tag={7}\r\n"
      "To: <sip:{4}>{5}\r\nCall-ID: {1}\r\nCSeq: {2} {6}\r\n",
      net::to_string(endpoint_), request.call_id.empty() ? "none" : request.call_id, request.cseq,
      from, request.method == "REGISTER" ? from : request.to,
      request.to_tag.empty() ? "" : ";tag=" + request.to_tag, request.method, request.from_tag);
}

std::string Phone::text(const Request& request) const {
  return fmt::format("{} sip:{} SIP/2.0\r\n{}{}Content-Length: 0\r\n\r\n", request.method,
                     request.to, header_text(request), request.headers);
}

std::string Phone::response_text(int status, const Request& request,
                                 std::string_view headers) const {
  Request echoed = request;
  if (echoed.method == "INVITE" && echoed.to_tag.empty()) echoed.to_tag = "callee";
  return fmt::format("SIP/2.0 {} Whatever\r\n{}{}Content-Length: 0\r\n\r\n", status,
                     header_text(echoed), headers);
}

bool Phone::sends(Request request) {
  if (request.call_id.empty()) {
    const sip::MessageCounts seen = scene_->engine().stats().inbound;
    request.call_id = std::to_string(seen.registers + seen.invites + seen.other);
  }
  return sends_text(text(request));
}

bool Phone::sends_text(std::string_view payload) {
  return scene_->deliver({.peer = endpoint_, .payload = payload});
}

int Phone::sends(int count, const Request& request, Duration span) {
  int passed = 0;
  for (int i = 0; i < count; ++i) {
    passed += sends(request) ? 1 : 0;
    scene_->wait(span / count);
  }
  return passed;
}

void Phone::is_answered(int status, const Request& request, std::string_view headers) {
  scene_->deliver({.peer = endpoint_,
                   .direction = net::Delivery::Direction::outbound,
                   .payload = response_text(status, request, headers)});
}

void Phone::is_granted(Duration lifetime) {
  is_answered(
      200, kRegister,
      fmt::format("Contact: <sip:x@{}>;expires={}\r\n", net::to_string(endpoint_), lifetime / 1s));
}

void Phone::is_sent(const Request& request) {
  scene_->deliver({.peer = endpoint_,
                   .direction = net::Delivery::Direction::outbound,
                   .payload = text(request)});
}

bool Phone::registers() { return authenticates(kRegister, 200); }

bool Phone::authenticates(Request request, int status) {
  if (request.call_id.empty()) request.call_id = scene_->unique();
  if (!sends(request)) return false;
  request = with_credentials(request, is_challenged(request));
  if (!sends(request)) return false;
  if (status == 401) {
    is_challenged(request);
  } else {
    is_answered(status, request,
                fmt::format("Contact: <sip:x@{}>;expires=86400\r\n", net::to_string(endpoint_)));
  }
  return true;
}

Request Phone::with_credentials(Request request, std::string_view nonce) const {
  const std::string& device = request.from.empty() ? device_ : request.from;
  ++request.cseq;
  request.headers += fmt::format(
      "Authorization: Digest username=\"{}\", realm=\"r\", nonce=\"{}\", response=\"{}\"\r\n",
      device.substr(0, device.find('@')), nonce, scene_->unique());
  return request;
}

std::string Phone::is_challenged(const Request& request, std::string_view parameters, int status) {
  std::string nonce = scene_->unique();
  is_answered(status, request,
              fmt::format("{}-Authenticate: Digest realm=\"r\", nonce=\"{}\"{}\r\n",
                          status == 401 ? "WWW" : "Proxy", nonce, parameters));
  return nonce;
}

bool Phone::calls(const std::string& call_id, const std::string& to) {
  const Request invite{.method = "INVITE", .to = to, .call_id = call_id};
  if (!sends(invite)) return false;
  is_answered(200, invite);
  return sends({.method = "ACK", .to = to, .call_id = call_id, .to_tag = "callee"});
}

bool Phone::hangs_up(const std::string& call_id) {
  return sends({.method = "BYE", .call_id = call_id, .to_tag = "callee", .cseq = 9});
}

Scene::Scene(const std::string& system, Documents documents, const std::string& settings)
    : engine_(std::make_unique<Engine>(snapshot_of(system, std::move(documents), settings),
                                       static_cast<Sink&>(*this), Hasher{1})) {
  engine_->advance(now_);
}

std::string Scene::shipped_limits() {
  std::ostringstream text;
  text << std::ifstream{"conf/limits/system.toml"}.rdbuf();
  if (text.view().empty()) throw std::runtime_error("run the tests from the project's root");
  return text.str();
}

Phone Scene::stranger(const std::string& device, std::string_view endpoint,
                      net::Transport transport) {
  return {*this, device, net::parse_endpoint(endpoint, transport).value()};
}

Phone Scene::registered(const std::string& device, std::string_view endpoint,
                        net::Transport transport) {
  Phone phone = stranger(device, endpoint, transport);
  phone.is_granted(24h);
  return phone;
}

void Scene::reload(const std::string& system, Documents documents, const std::string& settings) {
  engine_->configure(snapshot_of(system, std::move(documents), settings));
}

void Scene::wait(Duration span) {
  now_ += span;
  engine_->advance(now_);
}

bool Scene::deliver(net::Delivery delivery) {
  const std::uint64_t dropped = engine_->stats().dropped;
  delivery.at = now_;
  if (delivery.peer.transport == net::Transport::udp) {
    delivery.udp_length = static_cast<std::uint16_t>(delivery.payload.size() + 8);
    delivery.udp_checksum = static_cast<std::uint16_t>(Hasher{2}(delivery.payload));
  }
  engine_->receive(delivery);
  return engine_->stats().dropped == dropped;
}

Lines Scene::blocks() const {
  Lines lines;
  for (const Block& block : made) {
    lines.push_back(fmt::format("{} {} {}s {} {} {}", to_string(block.target),
                                to_string(block.drops), (block.expires - block.since + 500ms) / 1s,
                                to_string(block.cause), scope_name(block.limit),
                                limit_name(block.limit)));
  }
  return lines;
}

bool Scene::is_verified(const Phone& phone) const {
  const auto found = verified_until_.find(phone.endpoint());
  return found != verified_until_.end() && found->second > now_;
}

Standing Scene::standing_of(const Phone& phone) const {
  return engine_->find_address(phone.endpoint().address, phone.endpoint().port).standing;
}

void Scene::shed(const Target& /*target*/, Drops /*drops*/, Instant until) {
  shed_until.push_back(until);
}

void Scene::ended(const Block& block, End how, std::uint64_t /*dropped*/) {
  if (how == End::lifted) lifted.push_back(block);
}

void Scene::registration_changed(const Registration& registration, Instant endpoint_until) {
  registrations.push_back(registration);
  verified_until_[registration.endpoint] = endpoint_until;
}

std::string far_endpoint(int number) {
  return net::to_string(net::Endpoint{net::Address::v4(0xc612'0000U + number), 5060});
}

net::Prefix prefix(std::string_view text) { return net::parse_prefix(text).value(); }

}  // namespace sipsieve::policy::test

namespace doctest {

String StringMaker<sipsieve::policy::test::Lines>::convert(
    const sipsieve::policy::test::Lines& lines) {
  std::string text = "[";
  for (const std::string& line : lines) text += "\n    " + line;
  return (text + "]").c_str();
}

}  // namespace doctest
