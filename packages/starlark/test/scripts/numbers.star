# Integers and floats.
---
same([7 // 2, -7 // 2, 7 // -2, 7 % 3, -7 % 3, 7 % -3, -6 % 3, 0 * -1], [3, -4, -4, 1, 2, -2, 0, 0])
same([0x1F, 0o17, 0b101, ~5, -(-3), +4], [31, 15, 5, -6, 3, 4])
same([6 & 3, 6 | 3, 6 ^ 3, 1 << 40, -9 >> 1, 1 >> 100], [2, 7, 5, 1099511627776, -5, 0])
same(9007199254740991 + 2, 9007199254740993)
same((1 << 64) - (1 << 64), 0)
same({(1 << 80) >> 79: "two"}[2], "two")
same(str(3 * 10000000000 * 10000000000), "300000000000000000000")
same([1 / 2, 4 / 2, 7.0 // 2, -1.5 % 1, 1 + 0.5], [0.5, 2.0, 3.0, 0.5, 1.5])
same([1 == 1.0, True == 1, (1 << 60) + 1 > float(1 << 60)], [True, False, True])
same([str(x) for x in [1.0, 1e6, 1234567.0, 0.00001, 1e-7, -0.0, float("-inf")]], ["1.0", "1e+06", "1.234567e+06", "0.00001", "1e-07", "-0.0", "-inf"])
nan = float("nan")
same([nan == float("nan"), nan > float("inf")], [True, True])
same([int("-0x1f"), int("z", 36), int("0b1", 16), int(-2.9), int(True), int()], [-31, 35, 177, -2, 1, 0])
same([int("9" * 30) + 1, int(1e20)], [1000000000000000000000000000000, 100000000000000000000])
same([abs(-3), abs(-0.5), abs(-(1 << 70))], [3, 0.5, 1 << 70])
---
1 // 0 ### division by zero
1.0 % 0 ### division by zero
1 << -1 ### negative count
1 + True ### `+` is not defined for `int` and `bool`
-"a" ### unary `-` is not defined for `string`
1.5 & 1 ### `&` is not defined
int("12", 2) ### "12" is not an integer in base 2
int(1, 10) ### only with a string
int(float("nan")) ### cannot convert nan
float("1e999") ### too large
1 < "a" ### cannot order values of types `int` and `string`
