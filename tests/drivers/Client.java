import java.io.IOException;
import java.io.InputStream;
import java.io.OutputStream;
import java.net.InetAddress;
import java.net.Socket;
import java.net.UnixDomainSocketAddress;
import java.nio.channels.Channels;
import java.nio.channels.SocketChannel;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import javax.net.SocketFactory;

/** As client.py, through JDBC, which prepares a statement on the server at its fifth run. */
public class Client {
	public static void main(String[] arguments) throws SQLException {
		String url = "jdbc:postgresql:" + System.getenv("PGDATABASE") + "?user=" + System.getenv("PGUSER")
				+ "&sslmode=disable&gssEncMode=disable&socketFactory=Client$UnixSockets";
		try (Connection server = DriverManager.getConnection(url);
				PreparedStatement query = server.prepareStatement(arguments[0].replace("%s", "?"));
				PreparedStatement report = server.prepareStatement(arguments[1])) {
			long total = 0;
			server.setAutoCommit(false);
			for (int run = 0; run < 20; run++) {
				for (int parameter = 1; parameter <= 3; parameter++)
					query.setInt(parameter, 1);
				total += Long.parseLong(firstValue(query));
			}
			System.out.println(total + " " + firstValue(report));
		}
	}

	static String firstValue(PreparedStatement statement) throws SQLException {
		try (ResultSet rows = statement.executeQuery()) {
			rows.next();
			return rows.getString(1);
		}
	}

	/** The test server opens no TCP port, and the driver by itself knows no other kind. */
	public static class UnixSockets extends SocketFactory {
		@Override
		public Socket createSocket() throws IOException {
			SocketChannel channel = SocketChannel.open(UnixDomainSocketAddress.of(
					System.getenv("PGHOST") + "/.s.PGSQL." + System.getenv().getOrDefault("PGPORT", "5432")));
			return new Socket() {
				@Override public boolean isConnected() { return true; }
				@Override public InputStream getInputStream() { return Channels.newInputStream(channel); }
				@Override public OutputStream getOutputStream() { return Channels.newOutputStream(channel); }
				@Override public void close() throws IOException { channel.close(); }
			};
		}

		@Override public Socket createSocket(String host, int port) throws IOException { return createSocket(); }
		@Override public Socket createSocket(InetAddress host, int port) throws IOException { return createSocket(); }
		@Override public Socket createSocket(String host, int port, InetAddress local, int localPort) throws IOException { return createSocket(); }
		@Override public Socket createSocket(InetAddress host, int port, InetAddress local, int localPort) throws IOException { return createSocket(); }
	}
}
