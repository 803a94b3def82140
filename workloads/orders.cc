// A table with three indexes in Boost.MultiIndex (libboost-dev), under skewed lookups, updates and scans.
// Usage: orders ROWS TRANSACTIONS
#include <boost/multi_index/hashed_index.hpp>
#include <boost/multi_index/member.hpp>
#include <boost/multi_index/ordered_index.hpp>
#include <boost/multi_index_container.hpp>
#include <cstdio>
#include <random>
#include <string>

struct Order {
    unsigned long id, price;
    std::string customer, remark;
};

namespace index_by = boost::multi_index;
using Table = boost::multi_index_container<
    Order, index_by::indexed_by<index_by::hashed_unique<index_by::member<Order, unsigned long, &Order::id>>,
                                index_by::ordered_non_unique<index_by::member<Order, unsigned long, &Order::price>>,
                                index_by::hashed_non_unique<index_by::member<Order, std::string, &Order::customer>>>>;

int main(int argc, char **argv)
{
    if (argc != 3)
        return 2;
    const unsigned long rows = atol(argv[1]), prices = 1000000;
    std::mt19937_64 random(5);
    // A product of fractions is mostly small, so a few rows are asked for often and all of them now and then.
    auto skewed = [&] { return random() % rows * (random() % rows) / rows * (random() % rows) / rows * 7919 % rows; };
    auto customer = [](unsigned long id) { return "customer " + std::to_string(id / 4); };
    auto order = [&](unsigned long id) {
        return Order{id, random() % prices, customer(id), std::string(random() % 80, 'x')};
    };
    Table table;
    for (unsigned long id = 0; id < rows; id++)
        table.insert(order(id));
    unsigned long sum = 0;
    for (long left = atol(argv[2]); left > 0; left--) {
        unsigned long kind = random() % 100, id = skewed();
        if (kind < 50) {
            sum += table.find(id)->remark.size();
        } else if (kind < 80) {
            for (auto [each, end] = table.get<2>().equal_range(customer(id)); each != end; ++each)
                sum += each->price;
        } else if (kind < 98) {
            table.erase(id);
            table.insert(order(id));
        } else {
            auto each = table.get<1>().lower_bound(random() % prices);
            for (int count = 0; count < 50 && each != table.get<1>().end(); count++, ++each)
                sum += each->id;
        }
    }
    printf("orders %lu\n", sum);
}
