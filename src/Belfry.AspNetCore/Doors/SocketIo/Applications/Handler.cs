using System.Linq.Expressions;
using System.Reflection;
using System.Runtime.CompilerServices;
using System.Runtime.InteropServices;
using System.Security.Claims;
using System.Text.Json;
using System.Text.Json.Serialization.Metadata;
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
    private readonly bool _hasResult;

    /// <param name="handler">The application's delegate.</param>
    /// <param name="services">The host's.</param>
    /// <param name="json">How arguments and results are written.</param>
    /// <param name="spreads">Whether a <c>params</c> parameter gets all the arguments that are left, as <c>...rest</c> does in JavaScript.</param>
    public Handler(Delegate handler, IServiceProvider services, EventJson json, bool spreads)
    {
        ArgumentNullException.ThrowIfNull(handler);
        if (FaultIn(handler) is { } fault)
        {
            throw new ArgumentException(fault, nameof(handler));
        }

        (_services, _json) = (services, json);
        var parameters = HandlerParameters.Of(handler);
        var position = 0;
        _sources = Array.ConvertAll(parameters, parameter => FromClient(parameter.ParameterType) ?? FromServices(parameter)
            ?? (spreads && parameter.IsDefined(typeof(ParamArrayAttribute)) ? FromRest(parameter, position) : FromArgument(parameter, position++)));

        var values = Expression.Parameter(typeof(object[]));
        var returned = Expression.Invoke(
            Expression.Constant(handler),
            parameters.Select((parameter, index) => Expression.Convert(Expression.ArrayIndex(values, Expression.Constant(index)), parameter.ParameterType)));
        var (pending, result) = HandlerResults.Of(returned);
        var boxed = result is null
            ? Expression.Call(typeof(Handler), nameof(OfNothing), null, pending)
            : Expression.Call(typeof(Handler), nameof(OfResult), [result], pending);
        _hasResult = result is not null;
        _invoke = Expression.Lambda<Func<object?[], ValueTask<object?>>>(boxed, values).Compile();
    }

    /// <param name="client">Whose event it is.</param>
    /// <param name="visit">Ends the handler's token, or is null if nothing does.</param>
    /// <param name="arguments">A JSON array.</param>
    /// <param name="wantsAck">Without it the result is dropped, and need not be something that JSON can hold.</param>
    /// <returns>The arguments of the ack, or null if there is none.</returns>
    public async Task<byte[]?> InvokeAsync(AppClient client, Visit? visit, byte[] arguments, bool wantsAck = false)
    {
        await using var invocation = new Invocation(client, visit, arguments, _services);
        var result = await _invoke(Array.ConvertAll(_sources, source => source(invocation)));
        return _hasResult && wantsAck ? _json.AckOf(result) : null;
    }

    private static string? FaultIn(Delegate handler) => handler.Method switch
    {
        var method when method.GetCustomAttributes().OfType<IAuthorizeData>().Any() =>
            "[Authorize] has no effect on a Socket.IO handler. Check the user in OnConnect, and throw an RpcException.",
        var method when method.ReturnType == typeof(void) && method.IsDefined(typeof(AsyncStateMachineAttribute)) =>
            "An async void handler cannot be awaited, and its exceptions would end the process. Have it return a Task.",
        _ => null,
    };

    private static object? Read(ReadOnlySpan<byte> json, JsonTypeInfo type, int position)
    {
        try
        {
            return JsonSerializer.Deserialize(json, type);
        }
        catch (JsonException error)
        {
            throw HandlerParameters.Misfit($"Argument {position + 1} does not fit the handler", error);
        }
    }

    private static Func<Invocation, object?>? FromClient(Type type) => type switch
    {
        _ when type == typeof(SocketIoClient) => invocation => invocation.Client.Public,
        _ when type == typeof(CancellationToken) => invocation => invocation.Visit?.Ended ?? default,
        _ when type == typeof(ClaimsPrincipal) => invocation => Principals.Of(invocation.Client.Session.Identity),
        _ => null,
    };

    private static async ValueTask<object?> OfResult<T>(ValueTask<T> result) => await result;

    private static async ValueTask<object?> OfNothing(ValueTask done)
    {
        await done;
        return null;
    }

    private Func<Invocation, object?>? FromServices(ParameterInfo parameter) =>
        HandlerParameters.AsService(parameter, _services) is { } service ? invocation => service(invocation.Services) : null;

    private Func<Invocation, object?> FromArgument(ParameterInfo parameter, int position)
    {
        if (parameter.ParameterType.IsAssignableTo(typeof(Delegate)))
        {
            throw new ArgumentException($"A Socket.IO handler gets no callback such as \"{parameter.Name}\". To ack an event, return the answer.");
        }

        if (parameter.ParameterType == typeof(HttpContext) || parameter.ParameterType == typeof(HttpRequest))
        {
            throw new ArgumentException("A Socket.IO handler runs outside any request. See the User, Auth, Query and Headers of a SocketIoClient parameter.");
        }

        var type = _json.Options.GetTypeInfo(parameter.ParameterType);
        var mayBeNull = HandlerParameters.MayBeNull(parameter);
        return invocation =>
        {
            var json = JsonText.Item(invocation.Arguments, position);
            if (parameter.HasDefaultValue && (json.IsEmpty || json.SequenceEqual("null"u8)))
            {
                return parameter.DefaultValue ?? (type.Type.IsValueType ? Activator.CreateInstance(type.Type) : null);
            }

            return (json.IsEmpty ? null : Read(json, type, position)) ?? (mayBeNull ? null : throw new RpcException($"Argument {position + 1} is missing", 400));
        };
    }

    private Func<Invocation, object?> FromRest(ParameterInfo parameter, int position)
    {
        var item = _json.Options.GetTypeInfo(parameter.ParameterType.GetElementType()!);
        return invocation =>
        {
            var all = JsonElement.Parse(invocation.Arguments, new JsonDocumentOptions { MaxDepth = int.MaxValue });
            var rest = Array.CreateInstanceFromArrayType(parameter.ParameterType, Math.Max(all.GetArrayLength() - position, 0));
            foreach (var (index, argument) in all.EnumerateArray().Skip(position).Index())
            {
                rest.SetValue(Read(JsonMarshal.GetRawUtf8Value(argument), item, position + index), index);
            }

            return rest;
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
