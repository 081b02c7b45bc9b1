// A shop on JAX-WS RI: SOAP 1.1, document/literal wrapped, requests validated against jaxws_shop.xsd. It prints its
// WSDL's URL, and serves until killed. jaxws_shop.sh starts it; the argument is the folder of the WSDL and the schema.
//
// The environment variable FAULT plants one fault, in placeOrder:
//   crash          an order with no item throws an exception
//   crash-pair     shipping EXPRESS with no address/phone throws an exception
//   invalid-reply  shipping FREIGHT gives an order without its required totalCents
//   lapse          the maxLength of note is not enforced

import com.sun.net.httpserver.*;
import com.sun.xml.ws.developer.SchemaValidation;
import java.io.*;
import java.net.InetSocketAddress;
import java.nio.charset.StandardCharsets;
import java.nio.file.*;
import java.util.*;
import java.util.logging.LogManager;
import javax.jws.*;
import javax.xml.bind.annotation.*;
import javax.xml.transform.Source;
import javax.xml.transform.stream.StreamSource;
import javax.xml.ws.*;

@WebService(name = "Shop", serviceName = "JaxWsShop", portName = "ShopPort", targetNamespace = JaxWsShop.NAMESPACE)
@SchemaValidation(outbound = false)
public class JaxWsShop {
    static final String NAMESPACE = "http://example.com/jaxws-shop";
    static final String FAULT = System.getenv().getOrDefault("FAULT", "");

    @XmlType(name = "Shipping", namespace = NAMESPACE)
    public enum Shipping { STANDARD, EXPRESS, FREIGHT }

    @XmlType(name = "Address", namespace = NAMESPACE)
    public static class Address {
        public String name, street, city;
        @XmlElement(nillable = true) public String region;
        public String country, phone;
    }

    @XmlType(name = "Item", namespace = NAMESPACE)
    @XmlSeeAlso(FragileItem.class)
    public static class Item {
        public String sku;
        public int quantity, unitCents;
    }

    @XmlType(name = "FragileItem", namespace = NAMESPACE)
    public static class FragileItem extends Item {
        public int paddingLayers;
    }

    @XmlType(name = "Order", namespace = NAMESPACE)
    public static class Order {
        public String orderId;
        public Address address;
        public Shipping shipping;
        public List<Item> item;
        public Long totalCents;
    }

    // Debian's build of JAX-WS cannot generate the wrapper classes at run time, so they are written out.
    public static class PlaceOrder {
        public Address address;
        public Shipping shipping;
        public List<Item> item;
        public String note;
    }

    public static class GetOrder { public String orderId; }
    public static class OrderResponse { public Order order; }
    public static class AddCents { public int first, second; }
    public static class AddCentsResponse { public long sum; }
    public static class MissingOrder { public String orderId; }

    @WebFault(name = "OrderNotFound", targetNamespace = NAMESPACE)
    public static class OrderNotFound extends Exception {
        private final MissingOrder missing = new MissingOrder();

        OrderNotFound(String orderId) {
            super("There is no such order");
            missing.orderId = orderId;
        }

        public MissingOrder getFaultInfo() {
            return missing;
        }
    }

    private final Map<String, Order> orders = new HashMap<>();

    @RequestWrapper(className = "JaxWsShop$PlaceOrder")
    @ResponseWrapper(className = "JaxWsShop$OrderResponse")
    @WebResult(name = "order")
    public synchronized Order placeOrder(
            @WebParam(name = "address") Address address,
            @WebParam(name = "shipping") Shipping shipping,
            @WebParam(name = "item") List<Item> items,
            @WebParam(name = "note") String note,
            @WebParam(name = "clientName", targetNamespace = NAMESPACE, header = true) String clientName) {
        Order order = new Order();
        order.orderId = "ORD-" + (10_000_001 + orders.size());
        order.address = address;
        order.shipping = shipping;
        order.item = items == null ? List.of() : items;
        order.totalCents = order.item.stream().mapToLong(item -> (long) item.quantity * item.unitCents).sum();
        if (FAULT.equals("crash")) order.item.get(0);
        if (FAULT.equals("crash-pair") && shipping == Shipping.EXPRESS) address.phone.strip();
        if (FAULT.equals("invalid-reply") && shipping == Shipping.FREIGHT) order.totalCents = null;
        orders.put(order.orderId, order);
        return order;
    }

    @RequestWrapper(className = "JaxWsShop$GetOrder")
    @ResponseWrapper(className = "JaxWsShop$OrderResponse")
    @WebResult(name = "order")
    public synchronized Order getOrder(@WebParam(name = "orderId") String orderId) throws OrderNotFound {
        if (!orders.containsKey(orderId)) throw new OrderNotFound(orderId);
        return orders.get(orderId);
    }

    @RequestWrapper(className = "JaxWsShop$AddCents")
    @ResponseWrapper(className = "JaxWsShop$AddCentsResponse")
    @WebResult(name = "sum")
    public long addCents(@WebParam(name = "first") int first, @WebParam(name = "second") int second) {
        return (long) first + second;
    }

    static Source document(Path file, String text) {
        return new StreamSource(new StringReader(text), file.toUri().toString());
    }

    /** JAX-WS validates against the schema that it serves, so a lapse needs the served copy replaced. */
    static Filter serveSchema(byte[] schema) {
        return new Filter() {
            public String description() {
                return "serves the schema as written";
            }

            public void doFilter(HttpExchange exchange, Chain chain) throws IOException {
                if (!"xsd=1".equals(exchange.getRequestURI().getQuery())) {
                    chain.doFilter(exchange);
                    return;
                }
                try (exchange) {
                    exchange.getResponseHeaders().set("Content-Type", "text/xml; charset=utf-8");
                    exchange.sendResponseHeaders(200, schema.length);
                    exchange.getResponseBody().write(schema);
                }
            }
        };
    }

    public static void main(String[] args) throws IOException {
        LogManager.getLogManager().reset();
        Path wsdl = Path.of(args[0], "jaxws_shop.wsdl"), xsd = Path.of(args[0], "jaxws_shop.xsd");
        HttpServer server = HttpServer.create(new InetSocketAddress("127.0.0.1", 0), 128);
        HttpContext context = server.createContext("/shop");
        String schema = Files.readString(xsd);
        if (FAULT.equals("lapse")) {
            context.getFilters().add(serveSchema(schema.getBytes(StandardCharsets.UTF_8)));
            schema = schema.replace("type=\"tns:Note\"", "type=\"xs:string\"");
        }
        Endpoint endpoint = Endpoint.create(new JaxWsShop());
        endpoint.setMetadata(List.of(document(wsdl, Files.readString(wsdl)), document(xsd, schema)));
        endpoint.publish(context);
        server.start();
        System.out.println("http://127.0.0.1:" + server.getAddress().getPort() + "/shop?wsdl");
    }
}
