using System.Linq.Expressions;
using System.Reflection;
using System.Security.Claims;
using System.Text.Json;
using Belfry.Http;
using Belfry.Rpc;
using Microsoft.AspNetCore.Authorization;

namespace Belfry.SocketIo;

/// <summary>One of an application's delegates, compiled once into code that binds an event's arguments to it by position.</summary>
internal sealed class Handler
{
    private readonly IServiceProvider _services;
    private readonly EventJson _json;
    private readonly Func<Invocation, object?>[] _sources;
    private readonly Func<object?[], ValueTask<object?>> _invoke;

    public Handler(Delegate handler, IServiceProvider services, EventJson json)
    {
        ArgumentNullException.ThrowIfNull(handler);
        if (handler.Method.GetCustomAttributes().OfType<IAuthorizeData>().Any())
        {
            throw new ArgumentException("[Authorize] has no effect on a Socket.IO handler. Check the user in OnConnect, and throw an RpcException.", nameof(handler));
        }

        (_services, _json) = (services, json);
        var parameters = HandlerParameters.Of(handler);
        var position = 0;
        _sources = Array.ConvertAll(parameters, parameter => FromClient(parameter.ParameterType) ?? FromServices(parameter) ?? FromArgument(parameter, position++));

        var values = Expression.Parameter(typeof(object[]));
        var returned = Expression.Invoke(
            Expression.Constant(handler),
            parameters.Select((parameter, index) => Expression.Convert(Expression.ArrayIndex(values, Expression.Constant(index)), parameter.ParameterType)));
        HasResult = returned.Type != typeof(void) && returned.Type != typeof(Task) && returned.Type != typeof(ValueTask);
        _invoke = Expression.Lambda<Func<object?[], ValueTask<object?>>>(Awaited(returned), values).Compile();
    }

    public bool HasResult { get; }

    /// <param name="client">Whose event it is.</param>
    /// <param name="visit">Ends the handler's token, or is null if nothing does.</param>
    /// <param name="arguments">A JSON array.</param>
    /// <returns>The arguments of the ack, or null if it returns nothing.</returns>
    public async Task<byte[]?> InvokeAsync(AppClient client, Visit? visit, byte[] arguments)
    {
        await using var invocation = new Invocation(client, visit, arguments, _services);
        var result = await _invoke(Array.ConvertAll(_sources, source => source(invocation)));
        return HasResult ? _json.AckOf(result) : null;
    }

    private static Func<Invocation, object?>? FromClient(Type type) => type switch
    {
        _ when type == typeof(SocketIoClient) => invocation => invocation.Client.Public,
        _ when type == typeof(CancellationToken) => invocation => invocation.Visit?.Ended ?? default,
        _ when type == typeof(ClaimsPrincipal) => invocation => Principals.Of(invocation.Client.Session.Identity),
        _ => null,
    };

    private static Expression Awaited(Expression returned)
    {
        var type = returned.Type;
        return (type.IsGenericType ? type.GetGenericTypeDefinition() : type) switch
        {
            var kind when kind == typeof(void) => Expression.Block(returned, Expression.Default(typeof(ValueTask<object?>))),
            var kind when kind == typeof(Task) => Expression.Call(typeof(Handler), nameof(AfterTask), null, returned),
            var kind when kind == typeof(ValueTask) => Expression.Call(typeof(Handler), nameof(AfterValueTask), null, returned),
            var kind when kind == typeof(Task<>) => Expression.Call(typeof(Handler), nameof(OfTask), type.GenericTypeArguments, returned),
            var kind when kind == typeof(ValueTask<>) => Expression.Call(typeof(Handler), nameof(OfValueTask), type.GenericTypeArguments, returned),
            _ => Expression.Call(typeof(Handler), nameof(OfValue), [type], returned),
        };
    }

    private static ValueTask<object?> OfValue<T>(T result) => new(result);

    private static async ValueTask<object?> OfTask<T>(Task<T> result) => await result;

    private static async ValueTask<object?> OfValueTask<T>(ValueTask<T> result) => await result;

    private static ValueTask<object?> AfterTask(Task done) => AfterValueTask(new ValueTask(done));

    private static async ValueTask<object?> AfterValueTask(ValueTask done)
    {
        await done;
        return null;
    }

    private Func<Invocation, object?>? FromServices(ParameterInfo parameter) =>
        HandlerParameters.AsService(parameter, _services) is { } service ? invocation => service(invocation.Services) : null;

    private Func<Invocation, object?> FromArgument(ParameterInfo parameter, int position)
    {
        var type = _json.Options.GetTypeInfo(parameter.ParameterType);
        var mayBeNull = HandlerParameters.MayBeNull(parameter);
        return invocation =>
        {
            var json = JsonText.Item(invocation.Arguments, position);
            if (parameter.HasDefaultValue && (json.IsEmpty || json.SequenceEqual("null"u8)))
            {
                return parameter.DefaultValue ?? (type.Type.IsValueType ? Activator.CreateInstance(type.Type) : null);
            }

            try
            {
                return (json.IsEmpty ? null : JsonSerializer.Deserialize(json, type))
                    ?? (mayBeNull ? null : throw new RpcException($"Argument {position + 1} is missing", 400));
            }
            catch (JsonException error)
            {
                throw HandlerParameters.Misfit($"Argument {position + 1} does not fit the handler", error);
            }
        };
    }

    /// <summary>One run of the handler. Its scope is made only if a parameter needs it.</summary>
    private sealed class Invocation(AppClient client, Visit? visit, byte[] arguments, IServiceProvider root) : IAsyncDisposable
    {
        private AsyncServiceScope? _scope;

        public AppClient Client => client;

        public Visit? Visit => visit;

        public byte[] Arguments => arguments;

        public IServiceProvider Services => (_scope ??= root.CreateAsyncScope()).ServiceProvider;

        public ValueTask DisposeAsync() => _scope?.DisposeAsync() ?? default;
    }
}
