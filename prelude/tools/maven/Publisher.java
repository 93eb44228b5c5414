// Deploys one module. Maven writes the checksums and the metadata, and numbers snapshots.

package bk.maven;

import java.io.File;
import java.util.List;
import org.eclipse.aether.DefaultRepositorySystemSession;
import org.eclipse.aether.RepositorySystem;
import org.eclipse.aether.deployment.DeployRequest;
import org.eclipse.aether.deployment.DeploymentException;
import org.eclipse.aether.repository.LocalRepository;
import org.eclipse.aether.repository.RemoteRepository;
import org.eclipse.aether.util.repository.AuthenticationBuilder;

final class Publisher {
  private Publisher() {}

  /** `args` are a scratch folder, the id of a server, a URL, and then coordinates and files in turn. */
  static boolean deploy(Resolver resolver, List<String> args) throws DeploymentException {
    RepositorySystem system = resolver.system;
    DefaultRepositorySystemSession session = new DefaultRepositorySystemSession(resolver.session);
    session.setLocalRepositoryManager(system.newLocalRepositoryManager(session, new LocalRepository(args.get(0))));
    session.setTransferListener(null);
    session.setConfigProperty("aether.checksums.algorithms", "SHA-1,MD5,SHA-256,SHA-512");

    RemoteRepository declared = new RemoteRepository.Builder(args.get(1), "default", args.get(2)).build();
    RemoteRepository.Builder repository = new RemoteRepository.Builder(system.newDeploymentRepository(session, declared));
    String user = System.getenv("PUBLISH_USERNAME");
    if (user != null && !user.isEmpty()) {
      String password = System.getenv("PUBLISH_PASSWORD");
      repository.setAuthentication(new AuthenticationBuilder().addUsername(user).addPassword(password).build());
    }

    DeployRequest request = new DeployRequest().setRepository(repository.build());
    for (int index = 3; index < args.size(); index += 2) {
      request.addArtifact(Resolver.artifact(args.get(index)).setFile(new File(args.get(index + 1))));
    }
    system.deploy(session, request);
    return true;
  }
}
