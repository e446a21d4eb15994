#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "api/document_routes.hpp"
#include "api/documents.hpp"
#include "sipsieve/api/http_types.hpp"
#include "sipsieve/base/text.hpp"
#include "sipsieve/config/edit/json.hpp"

// SONATA's routes, whose answers have no envelope.
namespace sipsieve::api {
namespace {

// It is read on the server's thread, where a long one would hold up every connection.
constexpr std::size_t kMaxCheckBody = 8192;

struct CheckBody {
  std::string limit_id;
  std::string client_id;
  std::string account;
  std::string call_id;
  bool release = false;
};

Checked<CheckBody> read_check(const Request& request) {
  auto body = body_json(request);
  if (!body) return std::unexpected(std::move(body.error()));

  std::vector<http::FieldError> errors;
  const auto text = [&](const char* field, bool required) -> std::string {
    const auto found = body->find(field);
    if (found == body->end() && !required) return {};
    if (found != body->end() && found->is_string()) {
      auto& value = found->get_ref<std::string&>();
      if (!value.empty() || !required) return std::move(value);
    }
    errors.push_back(
        {field, required ? "expected a string that is not empty" : "expected a string"});
    return {};
  };
  CheckBody check{text("limit_id", true), text("client_id", true), text("account", false),
                  text("call_id", false)};
  if (const auto release = body->find("release"); release != body->end()) {
    check.release = *release == true;
    if (!release->is_boolean()) errors.push_back({"release", "expected true or false"});
  }
  if (check.client_id.find_first_of(" \t\r\n") != std::string::npos) {
    errors.push_back({"client_id", "cannot contain spaces"});
  }
  if (!errors.empty()) return std::unexpected(validation_failed(request, errors));
  return check;
}

Response check_response(const Request& request, const Result<Answer>& answer, bool of_rule) {
  if (!answer) return refusal(request, 503, answer.error());
  const std::string delay =
      of_rule ? fmt::format(R"(,"delay":{},"delay_ms":{})", to_seconds(answer->delay),
                            std::chrono::ceil<std::chrono::milliseconds>(answer->delay).count())
              : "";
  return {.content_type = "application/json",
          .body = fmt::format("{{\"allowed\":{},\"remaining\":{}{}}}\n", answer->allowed,
                              answer->remaining, delay)};
}

void check_rule(const Request& request, const RuleQuestion& question, Checker& checker,
                const http::Reply& reply) {
  const bool only_reports = question.rule->error_handling == config::Rule::ErrorHandling::log;
  checker.check(question, [&request, reply, only_reports](Result<Answer> answer) {
    if (answer && only_reports) answer = Answer{true, answer->remaining, {}};
    reply(check_response(request, answer, true));
  });
}

void answer_check(const Request& request, const Host& host, Checker& checker,
                  const http::Reply& reply) {
  auto body = read_check(request);
  if (!body) return reply(std::move(body.error()));
  const config::SnapshotPtr snapshot = host.snapshot();
  const config::NamedLimit* limit = snapshot->find_named_limit(body->limit_id);
  const config::Rule* rule = snapshot->find_rule(body->limit_id);
  if (limit == nullptr && rule == nullptr) {
    return reply(validation_failed(
        request, {{"limit_id",
                   fmt::format("no limit or rule has the id \"{}\"", printable(body->limit_id))}}));
  }
  if (body->release &&
      (rule == nullptr || rule->algorithm != config::Rule::Algorithm::connections)) {
    return reply(validation_failed(request, {{"release", "only a connections rule holds slots"}}));
  }
  if (rule != nullptr) {
    const bool by_account = rule->scope == config::Rule::KeyScope::account;
    return check_rule(request,
                      {{snapshot, rule},
                       body->client_id,
                       by_account ? body->account : "",
                       body->release,
                       body->call_id,
                       snapshot->settings().call_timeout},
                      checker, reply);
  }
  checker.check(LimitQuestion{limit->id, std::move(body->client_id), limit->limit, limit->period},
                [&request, reply](const Result<Answer>& answer) {
                  reply(check_response(request, answer, false));
                });
}

Response list_named_limits(const Request& /*request*/, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  Json all = Json::array();
  for (const config::NamedLimit* limit : snapshot->named_limits()) {
    all.emplace_back(config::named_limit_json(*limit));
  }
  return http::plain_json(all);
}

Response read_named_limit(const Request& request, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  const config::NamedLimit* limit = snapshot->find_named_limit(request.param("id"));
  if (limit == nullptr) return bad_identifier(request, request.param("id"));
  return http::plain_json(config::named_limit_json(*limit));
}

Response put_named_limit(const Request& request, Host& host) {
  const std::string_view id = request.param("id");
  if (!config::is_valid_id(id)) return invalid_id(request);
  const auto body = body_json(request);
  if (!body) return body.error();
  const config::Edited edit = host.edit(
      config::document_of_named_limit(id),
      [&](const config::Snapshot& current) { return config::set_named_limit(current, id, *body); });
  return edit ? Response{.status = 204} : refused(request, edit.error());
}

Response delete_named_limit(const Request& request, Host& host, Checker* checker) {
  const std::string_view id = request.param("id");
  if (!config::is_valid_id(id)) return bad_identifier(request, id);
  const config::Edited edit = host.edit(
      config::document_of_named_limit(id),
      [&](const config::Snapshot& current) { return config::remove_named_limit(current, id); });
  if (!edit) return refused(request, edit.error());
  checker->forget(id);
  return {.status = 204};
}

Response list_rules(const Request& request, Host& host) {
  const config::SnapshotPtr snapshot = host.snapshot();
  Json all = Json::array();
  for (const config::Rule* rule : snapshot->rules()) all.emplace_back(config::rule_json(*rule));
  return page(request, all, all.size(), "");
}

}  // namespace

void add_check_routes(Router& router, Host& host, Checker& checker) {
  router.add_deferred({.method = "POST",
                       .path = "/check",
                       .role = Role::reader,
                       .pool = HandlerPool::immediate,
                       .max_body = kMaxCheckBody,
                       .endpoint = "check",
                       .free = true,
                       .summary = "Spend one request of a client against a named limit or a rule",
                       .request_schema = "Check",
                       .response_schema = "CheckAnswer"},
                      [&host, &checker](const Request& request, const http::Reply& reply) {
                        answer_check(request, host, checker, reply);
                      });

  const auto route = [](std::string_view method, const char* path, const char* summary,
                        const char* reply_schema) {
    return document_route(method, {.path = path,
                                   .endpoint = "limits",
                                   .summary = summary,
                                   .request_schema = "NamedLimitInput",
                                   .response_schema = reply_schema,
                                   .status = method == "GET" ? 200 : 204});
  };
  router.add(route("GET", "/limits", "List named limits", "NamedLimitList"),
             with(host, list_named_limits));
  router.add(route("GET", "/limits/{id}", "Read a named limit", "NamedLimit"),
             with(host, read_named_limit));
  router.add(route("PUT", "/limits/{id}", "Create or replace a named limit", ""),
             with(host, put_named_limit));
  router.add(route("DELETE", "/limits/{id}", "Delete a named limit and its buckets", ""),
             with(host, delete_named_limit, &checker));
  router.add(document_route("GET", {.path = "/v2/rules",
                                    .endpoint = "rules",
                                    .summary = "List rules",
                                    .response_schema = "RuleList"}),
             with(host, list_rules));
}

}  // namespace sipsieve::api
