// Applies the proxies and the certificate authorities that bk has found in its environment.

package bk.maven;

import java.io.ByteArrayInputStream;
import java.io.IOException;
import java.io.OutputStream;
import java.nio.charset.StandardCharsets;
import java.nio.file.Files;
import java.nio.file.Path;
import java.nio.file.Paths;
import java.security.GeneralSecurityException;
import java.security.KeyStore;
import java.security.cert.Certificate;
import java.security.cert.CertificateException;
import java.security.cert.CertificateFactory;
import java.util.Optional;
import javax.net.ssl.TrustManagerFactory;
import javax.net.ssl.X509TrustManager;
import org.apache.maven.artifact.repository.ArtifactRepository;
import org.apache.maven.project.ProjectBuildingRequest;
import org.eclipse.aether.DefaultRepositorySystemSession;
import org.eclipse.aether.RepositorySystemSession;
import org.eclipse.aether.repository.Authentication;
import org.eclipse.aether.repository.Proxy;
import org.eclipse.aether.util.repository.AuthenticationBuilder;

final class Network {
  /** The store holds nothing secret, but Java wants one. */
  private static final String STORE_PASSWORD = "public";
  /** The port and the password of bk's relay, or one empty word if there is none. */
  private static final String[] RELAY = System.getenv("BK_RELAY").split(" ");

  private Network() {}

  /** A copy of the session, in which the relay takes what no proxy of the settings does. */
  static DefaultRepositorySystemSession relayed(RepositorySystemSession original) {
    DefaultRepositorySystemSession session = new DefaultRepositorySystemSession(original);
    if (RELAY.length < 2) return session;
    Authentication login = new AuthenticationBuilder().addUsername(RELAY[1]).addPassword(RELAY[1]).build();
    Proxy relay = new Proxy("http", "127.0.0.1", Integer.parseInt(RELAY[0]), login);
    return session.setProxySelector(
        repository -> Optional.ofNullable(original.getProxySelector().getProxy(repository)).orElse(relay));
  }

  /** The request's own repositories got their proxies before this extension ran. */
  static void relay(ProjectBuildingRequest request) {
    request.setRepositorySession(relayed(request.getRepositorySession()));
    if (RELAY.length < 2) return;
    org.apache.maven.repository.Proxy relay = new org.apache.maven.repository.Proxy();
    relay.setProtocol("http");
    relay.setHost("127.0.0.1");
    relay.setPort(Integer.parseInt(RELAY[0]));
    relay.setUserName(RELAY[1]);
    relay.setPassword(RELAY[1]);
    for (ArtifactRepository repository : request.getRemoteRepositories()) {
      if (repository.getProxy() == null) repository.setProxy(relay);
    }
  }

  /** Adds to what Java trusts. Replacing its whole TLS context instead would lose the user's client certificate. */
  static void trustAuthorities() throws GeneralSecurityException, IOException {
    Path bundle = Paths.get(System.getenv("BK_AUTHORITIES"));
    KeyStore store = KeyStore.getInstance("JKS");
    store.load(null, null);
    TrustManagerFactory defaults = TrustManagerFactory.getInstance(TrustManagerFactory.getDefaultAlgorithm());
    defaults.init((KeyStore) null);
    for (Certificate certificate : ((X509TrustManager) defaults.getTrustManagers()[0]).getAcceptedIssuers()) {
      store.setCertificateEntry("java-" + store.size(), certificate);
    }
    CertificateFactory parser = CertificateFactory.getInstance("X.509");
    for (String pem : new String(Files.readAllBytes(bundle), StandardCharsets.UTF_8).split("(?=-----BEGIN)")) {
      try {
        byte[] bytes = pem.getBytes(StandardCharsets.UTF_8);
        store.setCertificateEntry("bk-" + store.size(), parser.generateCertificate(new ByteArrayInputStream(bytes)));
      } catch (CertificateException ignored) {
        // One that Java cannot read must not cost the others.
      }
    }
    Path file = bundle.resolveSibling("authorities.jks");
    try (OutputStream out = Files.newOutputStream(file)) {
      store.store(out, STORE_PASSWORD.toCharArray());
    }
    System.setProperty("javax.net.ssl.trustStore", file.toString());
    System.setProperty("javax.net.ssl.trustStoreType", "JKS");
    System.setProperty("javax.net.ssl.trustStorePassword", STORE_PASSWORD);
  }
}
