// The arguments of one action: a file of keys and values in turn, with a NUL between them. A key may repeat.

package bk.tools;

import java.io.IOException;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.util.ArrayList;
import java.util.Collections;
import java.util.HashMap;
import java.util.List;
import java.util.Map;
import java.util.function.Predicate;
import java.util.regex.Pattern;
import java.util.regex.PatternSyntaxException;
import java.util.stream.Collectors;

final class Request {
  private final Map<String, List<String>> values = new HashMap<>();

  Request(Path file) throws IOException {
    String[] words = new String(Files.readAllBytes(file), StandardCharsets.UTF_8).split("\0", -1);
    for (int index = 0; index + 1 < words.length; index += 2) {
      values.computeIfAbsent(words[index], key -> new ArrayList<>()).add(words[index + 1]);
    }
  }

  List<String> all(String key) {
    return values.getOrDefault(key, Collections.emptyList());
  }

  /** Null if the key is missing. */
  String one(String key) {
    return all(key).isEmpty() ? null : all(key).get(0);
  }

  /** Null if the key is missing. */
  Path path(String key) {
    return all(key).isEmpty() ? null : paths(key).get(0);
  }

  List<Path> paths(String key) {
    return all(key).stream().distinct().map(text -> Paths.get(text).normalize()).collect(Collectors.toList());
  }

  /** Whether any of the key's regular expressions is found in a text. */
  Predicate<String> matcher(String key) {
    Predicate<String> any = text -> false;
    for (String source : all(key)) {
      try {
        any = any.or(Pattern.compile(source).asPredicate());
      } catch (PatternSyntaxException error) {
        throw new Refusal("`" + source + "` is not a Java regular expression: " + error.getDescription());
      }
    }
    return any;
  }
}
