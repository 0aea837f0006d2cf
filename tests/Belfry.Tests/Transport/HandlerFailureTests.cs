namespace Belfry.Tests.Transport;

public abstract class HandlerFailureTests(TransportMode transport) : CarrierTests(transport)
{
    [Theory]
    [InlineData(nameof(EchoHandler.OnOpen))]
    [InlineData(nameof(EchoHandler.OnMessageAsync))]
    public async Task A_handler_that_throws_closes_its_own_socket_with_1011(string method)
    {
        Server.Handler = handler => handler.FailsIn = [method];
        var (client, _) = await OpenAsync();
        await client.SendAsync(Frame.OfText("hello"));

        Assert.Equal(1011, (await client.ReadCloseAsync()).Code);
        Assert.Equal(method, (await Server.Errors.TakeAsync()).Message);
        await ExpectOthersServedAsync();
    }

    [Fact]
    public async Task A_handler_that_fails_later_gets_no_more_messages()
    {
        var (client, handler) = await OpenAsync();
        await client.SendAsync(Frame.OfText(EchoHandler.Hold), Frame.OfText("never handled"));
        await handler.Held.Task.InTime();
        handler.Release.SetException(new InvalidOperationException("later"));

        Assert.Equal(1011, (await client.ReadCloseAsync()).Code);
        await client.SendAsync(Frame.OfClose(1011));
        Assert.Equal(Ending.Clean, await client.ReadEndAsync());
        Assert.Equal("later", (await Server.Errors.TakeAsync()).Message);
        Assert.Equal(1, handler.Received);
    }

    [Fact]
    public async Task A_handler_that_throws_while_writing_and_again_while_closing_costs_its_own_socket_alone()
    {
        Server.Handler = handler => handler.FailsIn = [nameof(EchoHandler.WritePending), nameof(EchoHandler.OnClosing)];
        var (client, _) = await OpenAsync();
        await client.SendAsync(Frame.OfText("must not leak to the next socket"));

        Assert.Equal(Ending.Reset, await client.ReadEndAsync());
        Assert.Equal(nameof(EchoHandler.WritePending), (await Server.Errors.TakeAsync()).Message);
        Assert.Equal(nameof(EchoHandler.OnClosing), (await Server.Errors.TakeAsync()).Message);
        await UntilNoSocketsAsync();
        await ExpectOthersServedAsync();
    }

    public sealed class Native() : HandlerFailureTests(TransportMode.Auto);

    public sealed class Portable() : HandlerFailureTests(TransportMode.Portable);

    public sealed class NativeTls : HandlerFailureTests
    {
        public NativeTls()
            : base(TransportMode.Auto) => Server.UsesTls = true;
    }
}
