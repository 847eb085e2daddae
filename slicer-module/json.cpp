#include "json.h"

#include <algorithm>
#include <stdexcept>

namespace {

// Reads compact JSON, in which only control characters are written as \u codes.
class Reader {
public:
    explicit Reader(std::string_view source) : source_(source) {}

    Json value() {
        Json json;
        if (accept('"')) {
            json.text = rest_of_string();
        } else if (accept('[')) {
            for (; !accept(']'); accept(',')) json.items.push_back(value());
        } else if (accept('{')) {
            for (; !accept('}'); accept(',')) {
                json.keys.push_back(value().text);
                accept(':');
                json.items.push_back(value());
            }
        } else {
            const std::string_view word = take(std::max<size_t>(source_.find_first_of(",]}"), 1));
            json.text = word == "null" ? "" : word;
        }
        return json;
    }

private:
    std::string_view take(size_t count) {
        if (count > source_.size()) throw std::runtime_error("the library's description ends too early");
        const std::string_view taken = source_.substr(0, count);
        source_.remove_prefix(count);
        return taken;
    }

    bool accept(char letter) { return !source_.empty() && source_[0] == letter && !take(1).empty(); }

    // Line breaks and other control characters become spaces.
    std::string rest_of_string() {
        std::string text;
        while (!accept('"')) {
            if (!accept('\\')) {
                text += take(1);
                continue;
            }
            const char code = take(1)[0];
            if (code == 'u') take(4);
            text += code == '"' || code == '\\' || code == '/' ? code : ' ';
        }
        return text;
    }

    std::string_view source_;
};

} // namespace

Json Json::parse(std::string_view source) { return Reader(source).value(); }

const Json &Json::operator[](std::string_view key) const {
    const auto found = std::find(keys.begin(), keys.end(), key);
    if (found == keys.end()) throw std::runtime_error("the library's description has no " + std::string(key));
    return items[static_cast<size_t>(found - keys.begin())];
}
