// Prints how often each of its arguments occurs.

package example;

import java.util.Arrays;

public final class Main {
  private Main() {}

  public static void main(String[] words) throws Exception {
    System.out.println(Tallies.toJson(Tallies.count(Arrays.asList(words))));
  }
}
