// Counts words, and reads and writes the result as JSON.

package example;

import com.fasterxml.jackson.databind.ObjectMapper;
import com.fasterxml.jackson.datatype.guava.GuavaModule;
import com.google.common.collect.ImmutableMultiset;
import java.io.IOException;
import java.util.List;
import org.slf4j.LoggerFactory;

public final class Tallies {
  private static final ObjectMapper JSON = new ObjectMapper().registerModule(new GuavaModule());

  private Tallies() {}

  public static Tally count(List<String> words) {
    LoggerFactory.getLogger(Tallies.class).info("Counting {} words", words.size());
    ImmutableTally.Builder tally = ImmutableTally.builder().total(words.size());
    ImmutableMultiset.copyOf(words).forEachEntry(tally::putCounts);
    return tally.build();
  }

  public static String toJson(Tally tally) throws IOException {
    return JSON.writeValueAsString(tally);
  }

  public static Tally fromJson(String json) throws IOException {
    return JSON.readValue(json, Tally.class);
  }
}
