// The Maven extension through which `bk maven` asks Maven's own resolver, as the user's settings configure it.

package bk.maven;

import java.io.BufferedReader;
import java.io.FileDescriptor;
import java.io.FileOutputStream;
import java.io.IOException;
import java.io.InputStreamReader;
import java.io.OutputStream;
import java.net.URLDecoder;
import java.nio.charset.StandardCharsets;
import java.security.GeneralSecurityException;
import java.util.ArrayList;
import java.util.List;
import javax.inject.Inject;
import javax.inject.Named;
import org.apache.maven.AbstractMavenLifecycleParticipant;
import org.apache.maven.MavenExecutionException;
import org.apache.maven.execution.MavenSession;
import org.apache.maven.model.superpom.SuperPomProvider;
import org.apache.maven.project.ProjectBuilder;
import org.eclipse.aether.RepositorySystem;

/** A request is a line of URL-encoded words. Its reply is a line of JSON, marked to stand out from Maven's log. */
@Named("bk")
public final class Bridge extends AbstractMavenLifecycleParticipant {
  private static final String REPLY_MARK = "\n@bk ";

  @Inject private RepositorySystem system;
  @Inject private SuperPomProvider superPoms;
  @Inject private ProjectBuilder projects;

  @Override
  public void afterProjectsRead(MavenSession maven) throws MavenExecutionException {
    try {
      Network.trustAuthorities();
    } catch (GeneralSecurityException | IOException error) {
      throw new MavenExecutionException("cannot set up the certificate authorities", error);
    }
    Resolver resolver = new Resolver(system, maven);
    BufferedReader requests = new BufferedReader(new InputStreamReader(System.in, StandardCharsets.UTF_8));
    OutputStream replies = new FileOutputStream(FileDescriptor.out);
    try {
      for (String line; (line = requests.readLine()) != null; ) {
        List<String> words = new ArrayList<>();
        for (String word : line.split(" ", -1)) words.add(URLDecoder.decode(word, "UTF-8"));
        Object reply;
        try {
          reply = Json.object("value", answer(resolver, maven, words.get(0), words.subList(1, words.size())));
        } catch (Exception error) {
          reply = Json.object("error", Failures.describe(error));
        }
        replies.write((REPLY_MARK + Json.write(reply) + "\n").getBytes(StandardCharsets.UTF_8));
      }
    } catch (IOException error) {
      throw new MavenExecutionException("bk has gone", error);
    }
  }

  private Object answer(Resolver resolver, MavenSession maven, String operation, List<String> args) throws Exception {
    switch (operation) {
      case "central":
        return superPoms.getSuperModel("4.0.0").getRepositories().get(0).getUrl();
      case "repositories":
        return resolver.useRepositories(args.get(0), args.subList(1, args.size()));
      case "bom":
        return resolver.managedBy(args.get(0));
      case "collect":
        return new Collector(resolver).collect(args);
      case "build":
        return resolver.latestBuild(args.get(0));
      case "fetch":
        return resolver.fetch(args);
      case "holds":
        return Versions.holds(args.get(0), args.get(1));
      case "project":
        return Projects.describe(projects, maven, args.get(0));
      case "deploy":
        return Publisher.deploy(resolver, args);
      default:
        throw new IllegalArgumentException("unknown operation " + operation);
    }
  }
}
