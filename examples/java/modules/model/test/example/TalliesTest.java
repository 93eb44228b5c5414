// Tests counting, and the way through JSON and back.

package example;

import static org.junit.jupiter.api.Assertions.assertEquals;

import com.google.common.collect.ImmutableList;
import com.google.common.collect.ImmutableMap;
import org.junit.jupiter.api.Test;

class TalliesTest {
  private final Tally tally = Tallies.count(ImmutableList.of("to", "be", "or", "not", "to", "be"));

  @Test
  void countsEachWord() {
    assertEquals(ImmutableMap.of("to", 2, "be", 2, "or", 1, "not", 1), tally.counts());
  }

  @Test
  void survivesJson() throws Exception {
    assertEquals(tally, Tallies.fromJson(Tallies.toJson(tally)));
  }
}
