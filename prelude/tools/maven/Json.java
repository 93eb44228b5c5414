// Writes JSON, for which Maven has no library.

package bk.maven;

import java.util.Collection;
import java.util.LinkedHashMap;
import java.util.Map;
import java.util.StringJoiner;

final class Json {
  private Json() {}

  /** Keys and values in turn. A key whose value is null is left out. */
  static Map<String, Object> object(Object... entries) {
    Map<String, Object> object = new LinkedHashMap<>();
    for (int index = 0; index < entries.length; index += 2) {
      if (entries[index + 1] != null) object.put((String) entries[index], entries[index + 1]);
    }
    return object;
  }

  static String write(Object value) {
    if (value == null || value instanceof Boolean || value instanceof Number) return String.valueOf(value);
    if (value instanceof Map) {
      StringJoiner members = new StringJoiner(",", "{", "}");
      ((Map<?, ?>) value).forEach((key, member) -> members.add(write(key) + ":" + write(member)));
      return members.toString();
    }
    if (value instanceof Collection) {
      StringJoiner items = new StringJoiner(",", "[", "]");
      for (Object item : (Collection<?>) value) items.add(write(item));
      return items.toString();
    }
    StringBuilder text = new StringBuilder("\"");
    for (char letter : value.toString().toCharArray()) {
      if (letter < ' ' || letter > '~' || letter == '"' || letter == '\\') {
        text.append(String.format("\\u%04x", (int) letter));
      } else {
        text.append(letter);
      }
    }
    return text.append('"').toString();
  }
}
