// A service on JAX-WS RI that requires WS-Addressing, in rpc/literal with an out parameter and a declared fault.
// With no argument it serves, and prints its WSDL's URL. With such a URL it is a client, and prints what it gets.

import com.sun.net.httpserver.HttpServer;
import java.net.InetSocketAddress;
import java.net.URL;
import java.util.logging.LogManager;
import javax.jws.WebParam;
import javax.jws.WebResult;
import javax.jws.WebService;
import javax.jws.soap.SOAPBinding;
import javax.xml.namespace.QName;
import javax.xml.ws.Endpoint;
import javax.xml.ws.Holder;
import javax.xml.ws.Service;
import javax.xml.ws.WebFault;
import javax.xml.ws.soap.Addressing;
import javax.xml.ws.soap.AddressingFeature;

public class JaxWsTides {
    static final String NAMESPACE = "urn:example:tides";

    @WebFault(name = "NoHarbour", targetNamespace = NAMESPACE)
    public static class NoHarbour extends Exception {
        private final String harbour;

        public NoHarbour(String message, String harbour) {
            super(message);
            this.harbour = harbour;
        }

        public String getFaultInfo() {
            return harbour;
        }
    }

    @WebService(name = "Tides", targetNamespace = NAMESPACE)
    @SOAPBinding(style = SOAPBinding.Style.RPC)
    public interface Tides {
        @WebResult(name = "height")
        int getTide(
                @WebParam(name = "harbour") String harbour,
                @WebParam(name = "rising", mode = WebParam.Mode.OUT) Holder<Boolean> rising)
                throws NoHarbour;
    }

    @WebService(serviceName = "Tides", targetNamespace = NAMESPACE, endpointInterface = "JaxWsTides$Tides")
    @Addressing(required = true)
    public static class Table implements Tides {
        public int getTide(String harbour, Holder<Boolean> rising) throws NoHarbour {
            if (harbour == null || harbour.isBlank()) {
                throw new NoHarbour("There is no such harbour.", "none");
            }
            rising.value = true;
            return harbour.length();
        }
    }

    static void call(URL wsdl, boolean isAddressed) {
        Tides port = Service.create(wsdl, new QName(NAMESPACE, "Tides")).getPort(Tides.class, new AddressingFeature(isAddressed));
        try {
            port.getTide("Ely", new Holder<>());
            System.out.println("a reply");
        } catch (NoHarbour declared) {
            System.out.println("the declared fault");
        } catch (RuntimeException other) {
            System.out.println(other.getMessage());
        }
    }

    public static void main(String[] args) throws Exception {
        LogManager.getLogManager().reset();
        if (args.length > 0) {
            call(new URL(args[0]), true);
            call(new URL(args[0]), false);
            return;
        }
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 128);
        Endpoint.create(new Table()).publish(server.createContext("/tides"));
        server.start();
        System.out.println("http://127.0.0.1:" + server.getAddress().getPort() + "/tides?wsdl");
    }
}
