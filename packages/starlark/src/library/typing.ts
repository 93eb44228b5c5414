// Types as values: `typing`, `isinstance`, `eval_type`, and the parameters of `list[T]` and its relatives.

import { builtin } from "../calls/builtin.ts";
import { isCallable } from "../calls/callable.ts";
import { type Member, namespace } from "../calls/namespace.ts";
import { p } from "../calls/params.ts";
import { fail } from "../errors.ts";
import { NativeType } from "../types/native-type.ts";
import { dictType, listType, setType, t, tupleType } from "../types/standard.ts";
import { checkTypeLength, TYPE_INFO, Type, toType } from "../types/type.ts";
import { ELLIPSIS, type Value } from "../values/object.ts";
import { List, Tuple } from "../values/sequences.ts";

function pair(argument: Value, usage: string): readonly Value[] {
  return argument instanceof Tuple && argument.items.length === 2
    ? argument.items
    : fail(`write this type as ${usage}`);
}

listType.generic((item) => t.list(toType(item)));
setType.generic((item) => t.set(toType(item)));
dictType.generic((argument) => {
  const [key, value] = pair(argument, "`dict[K, V]`");
  return t.dict(toType(key), toType(value));
});
tupleType.generic((argument) => {
  const items: readonly Value[] = argument instanceof Tuple ? argument.items : [argument];
  return items.length === 2 && items[1] === ELLIPSIS ? t.tuple(toType(items[0])) : t.tupleOf(...items.map(toType));
});

const callableType = new NativeType({
  name: "typing.Callable",
  doc: "Anything that can be called. In `typing.Callable[[A, B], R]`, the parameters and the result are not checked.",
  matches: isCallable,
}).generic((argument) => {
  const usage = "`typing.Callable[[parameter types], result type]`";
  const [parameters, result] = pair(argument, usage);
  if (!(parameters instanceof List) && parameters !== ELLIPSIS) fail(`write this type as ${usage}`);
  const shown =
    parameters instanceof List ? `[${parameters.items.map((item) => toType(item).name).join(", ")}]` : "...";
  const name = `typing.Callable[${shown}, ${toType(result).name}]`;
  checkTypeLength(name.length);
  return new Type(name, isCallable);
});

const value = p.positional(t.any);

const evaluatedType = new NativeType<Type>({ name: "type", doc: "A type, as `eval_type` returns it.", info: TYPE_INFO })
  .method(
    { name: "matches", doc: "Whether `value` is of this type.", params: { value }, returns: t.bool },
    (self, { value }) => self.matches(value),
  )
  .method(
    { name: "check_matches", doc: "Fails unless `value` is of this type.", params: { value } },
    (self, { value }) => {
      self.check(value, "the value");
    },
  );

export const isinstanceFunction = builtin(
  {
    name: "isinstance",
    doc: "Whether `value` is of `type`, which is written as in an annotation.",
    params: { value, type: value },
    returns: t.bool,
  },
  ({ value, type }) => toType(type).matches(value),
);

export const typingFunctions: readonly Member[] = [
  isinstanceFunction,
  builtin(
    {
      name: "eval_type",
      doc: "A type as an object with the methods `matches(value)` and `check_matches(value)`.",
      params: { type: value },
      returns: evaluatedType,
    },
    ({ type }) => {
      const { name, matches, alternatives, depth } = toType(type);
      return new Type(name, matches, alternatives, depth);
    },
  ),
  namespace({ name: "typing", doc: "Types for annotations: `Any`, `Never`, `Callable` and `Iterable`." }, [
    ["Any", t.any],
    ["Never", t.never],
    ["Callable", callableType],
    ["Iterable", t.iterable],
  ]),
];
