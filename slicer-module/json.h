// Just enough JSON for what fsc_describe() writes, so that the modules need no other library.

#pragma once

#include <string>
#include <string_view>
#include <vector>

struct Json {
    // A string without its quotes, or a number or boolean as it was written; empty for null.
    std::string text;
    // The items of an array, or the values of an object.
    std::vector<Json> items;
    std::vector<std::string> keys;

    static Json parse(std::string_view source);
    const Json &operator[](std::string_view key) const;
    bool is(std::string_view wanted) const { return text == wanted; }
};
